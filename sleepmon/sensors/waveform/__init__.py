"""Breathing from belts, airflow or any other ready-made trace."""
