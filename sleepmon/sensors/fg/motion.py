"""Turns the spots' steps into each spot's motion along the baseline, with the sway of the rig removed.

The baseline is the line from the camera to the projector, along which a change of height moves a spot. Unless it is
set, it is estimated as the mean axis of the spots' common motion. Motion across it measures the noise.
"""

from cmath import rect
from math import exp, radians, sqrt

import numpy as np

from sleepmon.core.samples import Floats, Mask
from sleepmon.sensors.fg.points import Points, facing
from sleepmon.sensors.fg.sway import RigSway
from sleepmon.sensors.fg.tracking import SpotShift

RECENT_S = 0.7
"""The time constant of the leaky sum of the steps. It keeps most of half a breath, and little of a drift."""
SMOOTH_S = 0.4
"""The time constant of the smoothing, which halves the noise and passes most of a breath."""
MIN_NOISE_PX = 0.02
"""The floor of the noise estimate. Compression can hide the noise of a still picture, but no centroid is better."""
CLEAR_SNR = 5.0
"""A weighted sum with this signal-to-noise ratio is real motion."""
SWAY_HOLD_S = 300.0
"""Sway is subtracted for this long after it was last detected, since faint sway shows only now and then. Subtracting it
always would add noise."""
MOVEMENT_S = 15.0
"""Sway that has lasted less than this when a movement ends is taken to have been part of that movement."""
BASELINE_VOTES = 3
"""The baseline is known after this many steps of clear motion."""
BASELINE_MEMORY = 0.995


class SpotMotion:
    """Each spot's motion along the baseline, positive when the surface rises."""

    def __init__(self, count: int, baseline_deg: float | None) -> None:
        self.fixed = baseline_deg is not None
        self.direction = rect(1, radians(baseline_deg or 0))
        """Which way a spot moves when the surface under it rises."""
        self.rises: Floats = np.zeros(count)
        """Each spot's last step in pixels. It is zero for a spot that left the small window."""
        self.noise_px = 1.0
        """The noise standard deviation of `recent`. It starts high, or the first step's noise would pass for sway."""
        self._summed: Points = np.zeros(count, np.complex128)
        self._recent: Points = np.zeros(count, np.complex128)
        self._sway_meter, self._sway = RigSway(count), 0.0
        self._steady_s, self._swayed_s = SWAY_HOLD_S, 0.0
        self._sway_variance = 0.0
        """The variance that subtracting the sway adds to all spots in common, over a spot's own noise variance."""
        self._axis, self._votes = 0j, 0

    @property
    def recent(self) -> Floats:
        """Each spot's smoothed motion over about the last second, in pixels."""
        return self._recent.real

    @property
    def has_baseline(self) -> bool:
        return self.fixed or self._votes >= BASELINE_VOTES

    def update(self, shift: SpotShift, span_s: float, background: Mask) -> None:
        """`background` marks the spots that are not on the sleeper."""
        if shift.parents is not None:
            self._summed, self._recent = self._summed[shift.parents], self._recent[shift.parents]
        decay, smoothing = exp(-span_s / RECENT_S), 1 - exp(-span_s / SMOOTH_S)
        steps = np.where(shift.jumped, 0, shift.steps) * self.direction.conjugate()
        self._summed = decay * self._summed + steps
        before, shared = self._sway, self._sway_meter.measure(self._summed.real, shift, background, smoothing, span_s)
        sway_variance = 1 / max(int(np.count_nonzero(background)), 1)
        self._steady_s = 0.0 if self._sway_meter.is_real(sway_variance * self.noise_px**2) else self._steady_s + span_s
        swaying = self._steady_s < SWAY_HOLD_S
        self._swayed_s = self._swayed_s + span_s if swaying else 0.0
        self._sway, self._sway_variance = (shared, sway_variance) if swaying else (0.0, decay * self._sway_variance)
        self.rises, corrected = steps.real, self._summed
        if self._sway or before:
            self.rises = self.rises - (self._sway - decay * before) * shift.seen
            corrected = corrected - self._sway * shift.seen
        self._recent += smoothing * (corrected - self._recent)
        # Motion across the baseline is only noise. Its standard deviation is 1.25 times its mean absolute value.
        self.noise_px = max(1.25 * float(np.abs(self._recent.imag).sum()) / steps.size, MIN_NOISE_PX)

    def noise_of_sum(self, weights: Floats) -> float:
        """The standard deviation of `weights @ recent` at rest."""
        shared = self._sway_variance * float(weights.sum()) ** 2
        return self.noise_px * sqrt(max(float(weights @ weights), 1) + shared)

    def end_movement(self) -> None:
        """Forget the steps of a movement that has ended, and any sway that began with it."""
        if self._swayed_s < MOVEMENT_S:
            self._steady_s = SWAY_HOLD_S
        self._summed, self._recent = np.zeros((2, self._recent.size), np.complex128)
        self._sway_meter, self._sway = RigSway(self._recent.size), 0.0

    def learn_baseline(self, weights: Floats) -> None:
        """Refine the baseline. Whenever the spots clearly move together, they move along it."""
        total = complex(weights @ self._recent)
        if self.fixed or abs(total) <= CLEAR_SNR * self.noise_of_sum(weights):
            return
        self._axis = BASELINE_MEMORY * self._axis + (self.direction * total / abs(total)) ** 2
        self._votes += 1
        if self._axis:
            self._turn_to(facing((self._axis / abs(self._axis)) ** 0.5, self.direction))

    def reverse(self) -> None:
        """Swap up and down along the baseline."""
        self._turn_to(-self.direction)
        self._sway = -self._sway

    def _turn_to(self, direction: complex) -> None:
        self._summed *= self.direction / direction
        self._recent *= self.direction / direction
        self.direction = direction
