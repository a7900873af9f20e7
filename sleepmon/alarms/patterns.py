"""The rhythm of each priority, for the speaker and for the terminal bell."""

from typing import NamedTuple

from sleepmon.core.model import Priority


class TonePattern(NamedTuple):
    pitch_hz: float
    pulse_s: float
    onsets_s: tuple[float, ...]
    repeat_s: float
    """From the start of one burst to the start of the next."""


PATTERNS: dict[Priority, TonePattern] = {
    "high": TonePattern(880, 0.15, (0, 0.25, 0.5, 1.0, 1.25, 2.25, 2.5, 2.75, 3.25, 3.5), 7),
    "medium": TonePattern(587, 0.2, (0, 0.4, 0.8), 25),
    "low": TonePattern(440, 0.2, (0, 0.4), 60),
}
TEST_BEEP = TonePattern(660, 0.2, (0,), 0)
