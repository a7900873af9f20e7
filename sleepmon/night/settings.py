"""Settings of the night's scoring."""

from sleepmon.section import Section


class ScoringSettings(Section, frozen=True):
    """The `[scoring]` section."""
