"""Breaths, their rate and their state, from any breathing signal."""
