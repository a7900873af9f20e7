"""Integrates the spots' weighted rises into a chest volume and an abdomen volume."""

from math import exp

import numpy as np

from sleepmon.core.samples import Floats, Mask
from sleepmon.sensors.fg.points import Indices

LEAK_S = 900.0
"""The time constant of the leak in the sums. It is too slow to distort the waveform."""
RESTING_S = 6.0
"""A spot's excursion is measured from its mean position over about this long."""


class VolumeSums:
    """Weighted sums that do not drift when the weights change.

    A spot that joins in mid-breath adds its excursion so far, and one that leaves subtracts it.
    """

    def __init__(self, count: int) -> None:
        self.chest = self.abdomen = 0.0
        self._excursions: Floats = np.zeros(count)
        self._weights: Floats = np.zeros(count)

    def follow(self, parents: Indices) -> None:
        self._excursions, self._weights = self._excursions[parents], self._weights[parents]

    def add(self, rises: Floats, weights: Floats, chest: Mask, span_s: float) -> None:
        changes = weights * rises + (weights - self._weights) * self._excursions
        self._excursions, self._weights = exp(-span_s / RESTING_S) * self._excursions + rises, weights
        decay, upper = exp(-span_s / LEAK_S), float(changes @ chest)
        self.chest, self.abdomen = decay * self.chest + upper, decay * self.abdomen + float(changes.sum()) - upper
