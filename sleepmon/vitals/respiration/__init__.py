"""Breaths, the breathing rate and pauses, from any sensor's breathing signal. See docs/methods/breathing.md."""
