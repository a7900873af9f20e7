"""Breathing from a projected dot matrix: the fibre-grating (FG) sensor."""
