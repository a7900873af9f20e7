"""Settings of the recording."""

from sleepmon.section import Section


class RecordingSettings(Section, frozen=True):
    """The `[recording]` section."""
