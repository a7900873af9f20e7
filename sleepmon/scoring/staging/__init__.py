"""Sleep stages and suspected apneas, from heartbeats and movement."""
