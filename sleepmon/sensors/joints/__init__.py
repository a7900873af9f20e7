"""A skeleton fitted to a pressure mat."""
