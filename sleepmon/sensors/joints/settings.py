"""Settings of joint tracking."""

from sleepmon.section import Section


class JointSettings(Section, frozen=True):
    """The `[joints]` section."""
