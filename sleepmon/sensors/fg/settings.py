"""Settings of the FG sensor."""

from sleepmon.section import Section


class FgSettings(Section, frozen=True):
    """The `[fg]` section."""
