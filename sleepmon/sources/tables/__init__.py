"""Reading text tables, in the many dialects that people and programs save."""
