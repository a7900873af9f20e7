"""Settings of the face sensor."""

from sleepmon.section import Section


class FaceSettings(Section, frozen=True):
    """The `[face]` section."""
