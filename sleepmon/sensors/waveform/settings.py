"""Settings of the waveform sensor."""

from sleepmon.section import Section


class WaveformSettings(Section, frozen=True):
    """The `[waveform]` section."""
