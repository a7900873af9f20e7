"""Rates, state and events from signals: one implementation for every sensor."""
