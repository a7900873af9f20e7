"""Sums the patches into curves, with weights that may change at any time. A patch that jumps is left out of that
step."""

from collections import deque

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.sensors.pressure.history import MatWindow
from sleepmon.sensors.pressure.pattern import BreathingPattern

JUMP_RATIO = 3.0
"""A patch has jumped when it changes by this many times what its noise and the present breathing account for."""
ENVELOPE_STEPS = 3
"""The present breathing is its fastest change over this many steps, since patches lag behind each other."""
RECENT_STEPS = 12


class Mixer:
    """Each curve integrates the weighted changes of the patches, so new weights cause no discontinuity."""

    def __init__(self, patches: int, curves: int) -> None:
        self._level: Floats | None = None
        self._curves = np.zeros(curves)
        self._speeds: deque[float] = deque(maxlen=ENVELOPE_STEPS)
        self._recent: deque[MatWindow] = deque(maxlen=RECENT_STEPS)
        self.weights: Floats = np.zeros((patches, curves))
        """A column for each curve."""

    @property
    def recent(self) -> MatWindow:
        """The curves over the last few seconds. There must have been a reading."""
        return MatWindow.joined(self._recent)

    def past(self, window: MatWindow) -> Floats:
        """The curves that the present weights would have given."""
        return self._curves + (window.values - (0 if self._level is None else self._level)) @ self.weights

    def read(self, new: MatWindow, pattern: BreathingPattern | None) -> Floats:
        """The curves at the next frames. They are flat without a pattern."""
        level = new.values.mean(axis=0)
        curves = np.tile(self._curves, (new.times.size, 1))
        if pattern and self._level is not None:
            steady = self._steady(abs(level - self._level), pattern)
            curves += ((new.values - self._level) * steady) @ self.weights
        self._level, self._curves = level, curves.mean(axis=0)
        self._recent.append(MatWindow(new.times, curves))
        return curves

    def _steady(self, changes: Floats, pattern: BreathingPattern) -> Floats:
        """1 for each patch that has not jumped, and 0 for the rest.

        Each change is compared with the weighted median of all, so a deep breath or a paradox, which moves them all,
        passes.
        """
        gains = abs(pattern.shape)
        speeds = changes / (gains + 1e-12)
        order = speeds.argsort()
        votes = np.cumsum((gains / pattern.noise)[order])
        self._speeds.append(float(speeds[order[votes.searchsorted(votes[-1] / 2)]]))
        return (changes <= JUMP_RATIO * (pattern.noise + gains * max(self._speeds))).astype(np.float64)
