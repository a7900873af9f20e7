"""Builds the stages from a profile and steps them, for a monitor, a file, a batch or arrays."""
