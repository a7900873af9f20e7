"""What every layer shares: the types that pass between stages, errors, paths and words."""
