"""Night folders: writing, reading and pruning."""
