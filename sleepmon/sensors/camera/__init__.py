"""Breathing, movement and presence from plain or infrared video."""
