"""The running sums of the spots' rises over chest and abdomen."""

from math import exp

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.sensors.fg.points import Indices, Mask

LEAK_S = 900.0
"""The sums return to zero over this time, too slowly to bend the waveform."""
SWING_S = 6.0
"""A spot's resting place is its mean over about this long."""


class Volume:
    """Weighted sums that do not wander when the weights change.

    A spot that joins in mid-breath brings its rise so far with it, and one that leaves takes it away.
    """

    def __init__(self, count: int) -> None:
        self.chest = self.abdomen = 0.0
        self._swings: Floats = np.zeros(count)
        self._weights: Floats = np.zeros(count)

    def follow(self, parents: Indices) -> None:
        self._swings, self._weights = self._swings[parents], self._weights[parents]

    def add(self, rises: Floats, weights: Floats, chest: Mask, span_s: float) -> None:
        changes = weights * rises + (weights - self._weights) * self._swings
        self._swings, self._weights = exp(-span_s / SWING_S) * self._swings + rises, weights
        kept, upper = exp(-span_s / LEAK_S), float(changes @ chest)
        self.chest, self.abdomen = kept * self.chest + upper, kept * self.abdomen + float(changes.sum()) - upper
