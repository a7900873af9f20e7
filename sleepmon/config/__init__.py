"""The profile, which gathers the settings of every stage, and loading, checking and editing it."""
