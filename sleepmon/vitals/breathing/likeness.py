"""Telling breathing from smoothed noise, whose spectrum over a few cycles can be just the same.

Breathing repeats itself, keeps its height, and is lopsided: it rests at the bottom, and rises and falls at different
speeds. Filtered noise does these only by chance. A logistic regression weighs them.
"""

from math import log

import numpy as np

from sleepmon.samples import Floats
from sleepmon.vitals.breathing.noise import level_off
from sleepmon.vitals.breathing.trace import smoothed

WEIGHTS = np.array([-5.41, 1.88, 1.37, -2.43, 1.85, 1.22, 5.81])
"""Of the `traits`, from tests/validation/fit_likeness.py, which credits the recordings."""
KEPT = (1 / 7, 1.2)
"""In periods: the reach of the smoothing that is kept, and of the smoothing that is taken away."""
LAGS = (0.85, 1.15)
"""In periods: where the repeat is looked for."""
CLIP = 2.5
"""In mean deviations, so that one artefact neither hides breathing nor passes for it."""
_TINY = 1e-300


def likeness(values: Floats, period: float) -> float:
    """The log odds, in nats, that these cells are breathing with a period of so many cells, and not smoothed noise."""
    return float(WEIGHTS @ traits(values, period))


def traits(values: Floats, period: float) -> list[float]:
    """A constant, the cycles, then repetition, peakedness and two skews (each growing with the cycles), and drift."""
    cycles = values.size / period
    smooth = smoothed(level_off(values), max(round(KEPT[0] * period), 1))
    wave = smooth - smoothed(smooth, min(round(KEPT[1] * period), (values.size - 1) // 2))
    heights, slopes = _standard(wave), _standard(wave[1:] - wave[:-1])
    squares = heights * heights
    return [
        1.0,
        cycles,
        -(cycles - 1) * log(1.01 - _repeat(heights, period) ** 2),
        cycles * log(max(float(squares @ squares) / heights.size, 1)),
        cycles * float(squares @ heights / heights.size) ** 2,
        cycles * float(slopes * slopes @ slopes / slopes.size) ** 2,
        log(wave @ wave / (smooth @ smooth + _TINY) + _TINY),
    ]


def _standard(values: Floats) -> Floats:
    """Clipped, with a mean of 0 and a deviation of 1."""
    values = values - values.sum() / values.size
    limit = CLIP * np.abs(values).sum() / values.size
    values = np.minimum(np.maximum(values, -limit), limit)
    values -= values.sum() / values.size
    return values / (float(values @ values / values.size) ** 0.5 + _TINY)


def _repeat(values: Floats, period: float) -> float:
    """The best correlation of the values with themselves about a period later."""
    pairs = ((values[lag:], values[:-lag]) for lag in range(round(LAGS[0] * period), round(LAGS[1] * period) + 1))
    return max(0.0, *(float(a @ b / ((a @ a) * (b @ b) + _TINY) ** 0.5) for a, b in pairs))
