"""Scoring a night, and what is made from it."""
