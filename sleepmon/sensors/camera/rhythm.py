"""Whether a stretch of signal swings to and fro as breathing does."""

import numpy as np

from sleepmon.samples import Floats
from sleepmon.vitals.breathing.settings import BreathingSettings

TURN = 0.3
"""A signal has turned once it has come back by this share of its range."""
EVENNESS = 0.35
"""The smallest swing of a run is at least this share of the largest."""


def breathing_since(times: Floats, values: Floats, swings: int, settings: BreathingSettings) -> float | None:
    """When the first run of so many even swings began, of a period in the range looked for. None if there is none."""
    turns = _turns(values.tolist(), TURN * float(np.ptp(values)))
    sizes = np.abs(np.diff(values[turns]))
    for first in range(len(sizes) - swings + 1):
        run = sizes[first : first + swings]
        # The outer swings may be cut short by the ends of the stretch, or drawn out by a pause.
        period_s = times[turns[first + 3]] - times[turns[first + 1]]
        if run.min() >= EVENNESS * run.max() and 0.8 * settings.min_rate <= 60 / period_s <= 1.2 * settings.max_rate:
            return float(times[turns[first + 1]] - 0.75 * period_s)
    return None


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
