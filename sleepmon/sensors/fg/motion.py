"""Turn the spots' steps into rises of the surface: find the baseline, and take out the sway of the rig."""

from cmath import rect
from math import exp, radians, sqrt

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.sensors.fg.follower import SpotShift
from sleepmon.sensors.fg.points import Mask, Points, facing
from sleepmon.sensors.fg.sway import RigSway

RECENT_S = 0.7
"""Steps are summed over about this long: most of a half breath, and little of a drift."""
SMOOTH_S = 0.4
"""Smoothing this much halves the noise, and passes most of a breath."""
LEAST_NOISE_PX = 0.02
"""Compression can hide the noise of a still picture, but no centroid is better than this."""
CLEAR = 5.0
"""A sum this many times its noise is real motion."""
SWAY_HOLD_S = 300.0
"""Faint sway shows only now and then, so it is taken out for this long after. Doing so always would add noise."""
MOVEMENT_S = 15.0
"""Most movements are shorter."""
BASELINE_VOTES = 3
BASELINE_MEMORY = 0.995


class Motion:
    """Each spot's motion along the baseline, positive when the surface rises."""

    def __init__(self, count: int, baseline_deg: float | None) -> None:
        self.fixed = baseline_deg is not None
        self.direction = rect(1, radians(baseline_deg or 0))
        """Which way a spot moves when the surface under it rises."""
        self.rises: Floats = np.zeros(count)
        """Pixels in the last shift, within the small window."""
        self.noise_px = 1.0
        """Of `recent`. It starts high, or the first step's noise would pass for sway."""
        self._summed: Points = np.zeros(count, np.complex128)
        self._recent: Points = np.zeros(count, np.complex128)
        self._swaying, self._sway = RigSway(count), 0.0
        self._steady_s, self._swayed_s = SWAY_HOLD_S, 0.0
        self._sway_doubt = 0.0
        """The variance that taking out the sway gives every spot in common, over that of a spot's own noise."""
        self._axis, self._votes = 0j, 0

    @property
    def recent(self) -> Floats:
        """Pixels in about the last second, smoothed."""
        return self._recent.real

    @property
    def has_baseline(self) -> bool:
        return self.fixed or self._votes >= BASELINE_VOTES

    def update(self, shift: SpotShift, span_s: float, beside: Mask) -> None:
        """`beside` marks spots that are not on the sleeper."""
        if shift.parents is not None:
            self._summed, self._recent = self._summed[shift.parents], self._recent[shift.parents]
        kept, smoothing = exp(-span_s / RECENT_S), 1 - exp(-span_s / SMOOTH_S)
        steps = np.where(shift.jumped, 0, shift.steps) * self.direction.conjugate()
        self._summed = kept * self._summed + steps
        before, shared = self._sway, self._swaying.measure(self._summed.real, shift, beside, smoothing, span_s)
        doubt = 1 / max(int(np.count_nonzero(beside)), 1)
        self._steady_s = 0.0 if self._swaying.is_real(doubt * self.noise_px**2) else self._steady_s + span_s
        swaying = self._steady_s < SWAY_HOLD_S
        self._swayed_s = self._swayed_s + span_s if swaying else 0.0
        self._sway, self._sway_doubt = (shared, doubt) if swaying else (0.0, kept * self._sway_doubt)
        self.rises, swayless = steps.real, self._summed
        if self._sway or before:
            self.rises = self.rises - (self._sway - kept * before) * shift.seen
            swayless = swayless - self._sway * shift.seen
        self._recent += smoothing * (swayless - self._recent)
        # Nothing moves a spot across the baseline, so that shows the noise. A deviation is 1.25 mean sizes.
        self.noise_px = max(1.25 * float(np.abs(self._recent.imag).sum()) / steps.size, LEAST_NOISE_PX)

    def noise_of_sum(self, weights: Floats) -> float:
        """The deviation of `weights @ recent` at rest."""
        shared = self._sway_doubt * float(weights.sum()) ** 2
        return self.noise_px * sqrt(max(float(weights @ weights), 1) + shared)

    def come_to_rest(self) -> None:
        """A movement has ended: forget its steps, and any sway that began with it."""
        if self._swayed_s < MOVEMENT_S:
            self._steady_s = SWAY_HOLD_S
        self._summed, self._recent = np.zeros((2, self._recent.size), np.complex128)
        self._swaying, self._sway = RigSway(self._recent.size), 0.0

    def learn_baseline(self, weights: Floats) -> None:
        """Whenever the spots clearly move together, they do so along the baseline."""
        total = complex(weights @ self._recent)
        if self.fixed or abs(total) <= CLEAR * self.noise_of_sum(weights):
            return
        self._axis = BASELINE_MEMORY * self._axis + (self.direction * total / abs(total)) ** 2
        self._votes += 1
        if self._axis:
            self._turn_to(facing((self._axis / abs(self._axis)) ** 0.5, self.direction))

    def reverse(self) -> None:
        """The surface turns out to rise the other way along the baseline."""
        self._turn_to(-self.direction)
        self._sway = -self._sway

    def _turn_to(self, direction: complex) -> None:
        self._summed *= self.direction / direction
        self._recent *= self.direction / direction
        self.direction = direction
