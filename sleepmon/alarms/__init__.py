"""Alarm rules, their tones, and the speaker."""
