"""Breathing from the activity index, which peaks twice a breath.

After section 5.1 of Harada, "Body motion measurement with a pressure sensor distribution bed". Departure: the peaks
are turned into a curve, which rises through one and falls through the next, so that the usual tracker counts them.
The index has no sign, so the curve may be upside down, and an obstructed effort counts as a breath.
"""

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.dsp.averages import clipped_average
from sleepmon.dsp.causal import second_difference
from sleepmon.sensors.pressure.activity import activity_index
from sleepmon.sensors.pressure.history import MatWindow

SPAN_S = 0.4
"""Speed is the difference between two successive means, each this long."""
NOISE_RATIO = 3.0
"""A peak starts at this many times the index of noise."""
MIN_TRAVEL = 0.3
"""A peak counts once the load has travelled this share of a usual peak's travel. A heartbeat moves it less."""
TROUGH_SHARE = 0.3
"""A peak has ended when the index falls to this share of it, and the next starts when it has doubled again."""
LEAK_S = 8.0
"""The time constant with which the curve leaks back to zero, since the halves of a breath never match exactly."""


class ActivityCounter:
    """Turns the peaks of the index into a curve."""

    def __init__(self) -> None:
        self._value = self._peak = self._trough = self._travel = self._usual_travel = 0.0
        self._direction = 1.0

    def read(self, recent: MatWindow, frames: int, load: Floats) -> Floats:
        """The curve at the last `frames` frames of a still window."""
        span = max(round(SPAN_S * recent.rate_hz), 1)
        if recent.times.size < frames + 2 * span + 4 or not load.any():
            return np.full(frames, self._value)
        sums = np.cumsum(recent.values[-frames - 2 * span :], axis=0)
        speeds = second_difference(sums, span) * recent.rate_hz / span**2
        shares = load / load.sum()
        noise = float(activity_index(shares, recent.noise() * np.sqrt(2 * span) * recent.rate_hz / span**2))
        return np.array([self._next(index, noise, 1 / recent.rate_hz) for index in activity_index(shares, speeds)])

    def _next(self, index: float, noise: float, step_s: float) -> float:
        if not self._peak:
            self._trough = min(self._trough, index)
            if index > max(NOISE_RATIO * noise, 2 * self._trough):
                self._peak, self._travel = index, 0.0
        elif index < max(TROUGH_SHARE * self._peak, NOISE_RATIO * noise / 2):
            if self._counts():
                self._usual_travel = clipped_average(self._usual_travel, self._travel, 0.1, most_ratio=3)
                self._direction = -self._direction
            self._peak, self._trough = 0.0, index
        if self._peak:
            counted = self._travel if self._counts() else 0.0
            self._peak, self._travel = max(self._peak, index), self._travel + np.sqrt(index) * step_s
            if self._counts():
                self._value += self._direction * (self._travel - counted) - self._value * step_s / LEAK_S
        return self._value

    def _counts(self) -> bool:
        return self._travel > MIN_TRAVEL * self._usual_travel
