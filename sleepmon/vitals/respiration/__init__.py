"""Breaths, the breathing rate and pauses, from any sensor's breathing signal. docs/breathing.md explains the method."""
