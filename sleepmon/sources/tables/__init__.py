"""Tables of text, as people and programs really save them."""
