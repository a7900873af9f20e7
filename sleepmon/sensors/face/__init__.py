"""The pulse from video of a face."""
