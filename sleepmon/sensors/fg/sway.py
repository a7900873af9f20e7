"""Measures the sway of the rig, as the motion that the background spots have in common.

Sway moves every spot alike, so summed over hundreds of spots it would pass for breathing.
"""

from math import sqrt

import numpy as np

from sleepmon.core.samples import Floats, Mask
from sleepmon.dsp.averages import exponential_average
from sleepmon.dsp.robust import upper_median
from sleepmon.sensors.fg.points import Points
from sleepmon.sensors.fg.tracking import SpotShift

AVERAGING_S = 20.0
OUTLIER_POWER_RATIO = 2.0
"""A spot with this many times the median power has a motion of its own, and is left out."""
SWAY_CORRELATION = 0.35
"""Sway needs this correlation between opposite sides of the picture. A curtain or a visitor moves one side only."""


class RigSway:
    """The common motion of the spots around the sleeper."""

    def __init__(self, count: int) -> None:
        self._powers: Floats = np.zeros(count)
        self._background: Mask | None = None
        self._sides: Floats = np.zeros((4, 0))
        """Four rows that select the left, right, upper and lower half of the background spots."""
        self._means: Floats = np.zeros(4)
        self._products: Floats = np.zeros((4, 4))

    def measure(self, motions: Floats, shift: SpotShift, background: Mask, smoothing: float, span_s: float) -> float:
        """The common part of these motions. `smoothing` is the weight of this step in the running means."""
        if background is not self._background:
            self._background, self._sides = background, _sides(shift.points, background)
        if shift.parents is not None:
            self._powers = self._powers[shift.parents]
        self._powers = exponential_average(self._powers, motions * motions, span_s, AVERAGING_S)
        quiet = shift.seen & (self._powers <= OUTLIER_POWER_RATIO * upper_median(self._powers[background]))
        means = self._sides @ (motions * quiet) / np.maximum(self._sides @ quiet, 1)
        self._means += smoothing * (means - self._means)
        self._products = exponential_average(self._products, self._means[:, None] * self._means, span_s, AVERAGING_S)
        return float(means.sum()) / 4

    def is_real(self, noise_variance: float) -> bool:
        """Whether opposite sides are correlated. Adding the noise variance keeps a few chance samples from passing."""
        products = self._products.tolist()
        return all(
            products[a][b]
            > SWAY_CORRELATION * sqrt((products[a][a] + noise_variance) * (products[b][b] + noise_variance))
            for a, b in ((0, 1), (2, 3))
        )


def _sides(points: Points, background: Mask) -> Floats:
    offsets = points - points.mean()
    members = np.array([offsets.real < 0, offsets.real >= 0, offsets.imag < 0, offsets.imag >= 0]) & background
    return members.astype(np.float64)
