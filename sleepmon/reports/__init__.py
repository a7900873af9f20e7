"""The morning after: what is said of a stored night, as text, a page, EDF+ or a comparison."""
