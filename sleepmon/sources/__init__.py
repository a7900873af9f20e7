"""Sources give timestamped samples from devices, streams and files."""
