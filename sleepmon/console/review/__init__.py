"""The review of a stored night: the analysis program of Aoki's thesis (figures 2.10-2.11, 3.12-3.13)."""
