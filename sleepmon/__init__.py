"""A contactless sleep monitor for the terminal. Not a medical device."""

__version__ = "0.1.0"
