"""The base of all settings, and the sections that sensors and vitals both use."""
