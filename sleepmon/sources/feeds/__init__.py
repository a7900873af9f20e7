"""Feeds: one for each kind of live address. `LiveSource` runs them."""
