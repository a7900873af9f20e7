"""Reports on stored nights: handovers, HTML pages, plots, exports and comparisons."""
