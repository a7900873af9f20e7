"""A rig that sways moves every spot alike, and summed over hundreds of spots that would pass for breathing."""

from math import sqrt

import numpy as np

from sleepmon.samples import Floats
from sleepmon.sensors.fg.follower import Shift
from sleepmon.sensors.fg.points import Mask, Points

JUDGED_S = 10.0
AGREEMENT = 0.45
"""The least correlation between opposite sides of the picture. A curtain or a visitor stirs one side only."""


class Sway:
    """The motion that the spots all round the sleeper share."""

    def __init__(self) -> None:
        self._beside: Mask | None = None
        self._sides: Floats = np.zeros((4, 0))
        """Rows that sum the left, right, upper and lower half of those spots."""
        self._products: Floats = np.zeros((4, 4))

    def measure(self, motions: Floats, shift: Shift, beside: Mask, noise_px: float, span_s: float) -> float:
        """The sway in these motions, or zero while the sides do not agree on one."""
        if beside is not self._beside:
            self._beside, self._sides = beside, _sides(shift.points, beside)
        means = self._sides @ (motions * shift.seen) / np.maximum(self._sides @ shift.seen, 1)
        self._products += min(span_s / JUDGED_S, 1) * (means[:, None] * means - self._products)
        # Counting the noise once more keeps a few chance samples from agreeing.
        doubt, products = 2 * noise_px**2 / max(np.count_nonzero(beside), 1), self._products.tolist()
        for one, other in ((0, 1), (2, 3)):
            if products[one][other] <= AGREEMENT * sqrt(
                (products[one][one] + doubt) * (products[other][other] + doubt)
            ):
                return 0.0
        return float(means.sum()) / 4


def _sides(points: Points, beside: Mask) -> Floats:
    offsets = points - points.mean()
    members = np.array([offsets.real < 0, offsets.real >= 0, offsets.imag < 0, offsets.imag >= 0]) & beside
    return members.astype(np.float64)
