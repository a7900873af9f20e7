"""Comparing a night with a reference: signals recorded with it, a scorer's labels, or another night."""
