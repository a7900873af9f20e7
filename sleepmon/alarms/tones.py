"""The alarm tones. They follow bedside convention, and claim no conformance to IEC 60601-1-8."""

import numpy as np
from numpy.typing import NDArray

from sleepmon.alarms.patterns import TonePattern

HARMONICS = (1.0, 0.7, 0.5, 0.4, 0.3)
"""The fundamental and four overtones, which make a tone easy to place in a room."""
RAMP_S = 0.015
"""Without a rise and fall a pulse clicks."""


def render(pattern: TonePattern, volume: float, rate_hz: int) -> NDArray[np.float32]:
    """One burst."""
    times = np.arange(round(pattern.pulse_s * rate_hz)) / rate_hz
    pulse = np.sin(2 * np.pi * pattern.pitch_hz * np.outer(times, np.arange(1, len(HARMONICS) + 1))) @ HARMONICS
    pulse *= np.minimum(np.minimum(times, pattern.pulse_s - times) / RAMP_S, 1) * volume / np.abs(pulse).max()
    sound = np.zeros(round(pattern.onsets_s[-1] * rate_hz) + pulse.size, np.float32)
    for onset_s in pattern.onsets_s:
        start = round(onset_s * rate_hz)
        sound[start : start + pulse.size] = pulse
    return sound
