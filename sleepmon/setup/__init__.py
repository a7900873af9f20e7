"""Setting up a bed: checking the box, and trying a source without monitoring it."""
