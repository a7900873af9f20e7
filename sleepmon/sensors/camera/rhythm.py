"""Whether a stretch of signal swings to and fro as breathing does."""

import numpy as np

from sleepmon.samples import Floats
from sleepmon.vitals.breathing.settings import BreathingSettings

TURN = 0.3
"""A signal has turned once it has come back by this share of its range."""
LEAST_SWINGS = 4
"""In, out, in, out: a sway or a settling quilt does not do that."""
EVENNESS = 0.35
"""The smallest of them is at least this share of the largest."""


def swings_like_breathing(times: Floats, values: Floats, settings: BreathingSettings) -> bool:
    """True if there is a run of even swings, whose period is in the range looked for."""
    turns = _turns(values.tolist(), TURN * float(np.ptp(values)))
    sizes = np.abs(np.diff(values[turns]))
    for first in range(len(sizes) - LEAST_SWINGS + 1):
        run = sizes[first : first + LEAST_SWINGS]
        # The outer swings may be cut short by the ends of the stretch, or drawn out by a pause.
        period_s = times[turns[first + 3]] - times[turns[first + 1]]
        if run.min() >= EVENNESS * run.max() and 0.8 * settings.min_rate <= 60 / period_s <= 1.2 * settings.max_rate:
            return True
    return False


def _turns(values: list[float], least: float) -> list[int]:
    """The indices of alternate peaks and troughs that lie `least` apart, with the extremes at both ends."""
    turns: list[int] = []
    low = high = direction = 0
    for index, value in enumerate(values):
        low, high = (index if value < values[low] else low), (index if value > values[high] else high)
        if direction <= 0 and value - values[low] > least:
            turns.append(low)
            direction, high = 1, index
        elif direction >= 0 and values[high] - value > least:
            turns.append(high)
            direction, low = -1, index
    return [*turns, high if direction > 0 else low]
