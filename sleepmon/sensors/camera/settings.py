"""Settings of the camera sensor."""

from sleepmon.section import Section


class CameraSettings(Section, frozen=True):
    """The `[camera]` section."""
