"""Checking a night against a belt, a flow meter or an ECG that was recorded with it."""
