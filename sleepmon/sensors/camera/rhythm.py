"""Whether a stretch of signal swings to and fro as breathing does."""

import numpy as np

from sleepmon.dsp.peaks import turning_points
from sleepmon.samples import Floats
from sleepmon.vitals.respiration.settings import BreathingSettings

TURN = 0.3
"""A signal has turned once it has come back by this share of its range."""
EVENNESS = 0.35
"""The smallest swing of a run is at least this share of the largest."""


def breathing_since(times: Floats, values: Floats, swings: int, settings: BreathingSettings) -> float | None:
    """When the first run of so many even swings began, of a period in the range looked for. None if there is none."""
    turns = turning_points(values, TURN * float(np.ptp(values)))
    sizes = np.abs(np.diff(values[turns]))
    for first in range(len(sizes) - swings + 1):
        run = sizes[first : first + swings]
        # The outer swings may be cut short by the ends of the stretch, or drawn out by a pause.
        period_s = times[turns[first + 3]] - times[turns[first + 1]]
        if run.min() >= EVENNESS * run.max() and 0.8 * settings.min_rate <= 60 / period_s <= 1.2 * settings.max_rate:
            return float(times[turns[first + 1]] - 0.75 * period_s)
    return None
