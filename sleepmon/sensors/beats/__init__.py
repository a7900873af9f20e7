"""Heartbeats that another device has found."""
