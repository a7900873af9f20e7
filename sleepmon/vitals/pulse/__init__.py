"""Heartbeats and their rate, from any pulse signal."""
