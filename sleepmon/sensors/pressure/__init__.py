"""Presence, posture, breathing and pulse from a pressure mat."""
