"""Settings of the alarms."""

from sleepmon.section import Section


class AlarmSettings(Section, frozen=True):
    """The `[alarms]` section."""
