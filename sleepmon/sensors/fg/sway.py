"""A rig that sways moves every spot alike, and summed over hundreds of spots that would pass for breathing."""

from math import sqrt

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.dsp.robust import upper_median
from sleepmon.sensors.fg.follower import SpotShift
from sleepmon.sensors.fg.points import Mask, Points

JUDGED_S = 20.0
RESTLESS = 2.0
"""A spot with this many times the usual power has a motion of its own, and says nothing of the rig."""
AGREEMENT = 0.35
"""The least correlation between opposite sides of the picture. A curtain or a visitor stirs one side only."""


class RigSway:
    """The motion that the spots all round the sleeper share."""

    def __init__(self, count: int) -> None:
        self._powers: Floats = np.zeros(count)
        self._beside: Mask | None = None
        self._sides: Floats = np.zeros((4, 0))
        """Rows that sum the left, right, upper and lower half of those spots."""
        self._means: Floats = np.zeros(4)
        self._products: Floats = np.zeros((4, 4))

    def measure(self, motions: Floats, shift: SpotShift, beside: Mask, smoothing: float, span_s: float) -> float:
        """The shared part of these motions. `smoothing` is the share of it that enters the running means."""
        if beside is not self._beside:
            self._beside, self._sides = beside, _sides(shift.points, beside)
        if shift.parents is not None:
            self._powers = self._powers[shift.parents]
        self._powers += min(span_s / JUDGED_S, 1) * (motions * motions - self._powers)
        quiet = shift.seen & (self._powers <= RESTLESS * upper_median(self._powers[beside]))
        means = self._sides @ (motions * quiet) / np.maximum(self._sides @ quiet, 1)
        self._means += smoothing * (means - self._means)
        self._products += min(span_s / JUDGED_S, 1) * (self._means[:, None] * self._means - self._products)
        return float(means.sum()) / 4

    def is_real(self, noise_variance: float) -> bool:
        """Whether opposite sides agree. The added variance keeps a few chance samples from doing so."""
        products = self._products.tolist()
        return all(
            products[a][b] > AGREEMENT * sqrt((products[a][a] + noise_variance) * (products[b][b] + noise_variance))
            for a, b in ((0, 1), (2, 3))
        )


def _sides(points: Points, beside: Mask) -> Floats:
    offsets = points - points.mean()
    members = np.array([offsets.real < 0, offsets.real >= 0, offsets.imag < 0, offsets.imag >= 0]) & beside
    return members.astype(np.float64)
