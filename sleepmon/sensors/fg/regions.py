"""Which spots lie on the chest and which on the abdomen.

The paper sums every spot, and draws the two regions by hand (section 5.1.2). Here a spot counts once it is seen to
move with the breathing. All such spots count alike, so the sum is still a volume, and opposite motion still cancels.
Nothing is learned while there is no breathing, so a curtain or a visitor cannot take the sleeper's place.
"""

from math import exp, log, sqrt

import numpy as np

from sleepmon.samples import Floats
from sleepmon.sensors.fg.motion import CLEAR, Motion
from sleepmon.sensors.fg.points import PATCH, Indices, Mask, Points, facing, long_axis, nearest, patch_median

MEMORY_S = 30.0
"""Of clear breathing."""
USUAL_S = 120.0
"""The usual size of the motion outlasts an obstructive apnea, whose small remainder then teaches nothing."""
FIRST_S = 1.5
"""This much clear motion draws the first regions."""
NEWCOMER_S = 8.0
"""A spot outside them has to move with the breathing for this long to join."""
REDRAW_S = 2.0
EDGE = (0.04, 0.10)
"""A spot's weight rises from 0 to 1 between these shares of the strongest motion."""
ELONGATED = 1.25
"""A rounder region does not show how the body lies."""
BESIDE_SHARE = 0.3
"""At least this share of the spots is taken to show the rig's own sway."""


class Regions:
    """The weight of each spot in the breathing signal."""

    def __init__(self, points: Points, head: complex | None) -> None:
        """`head` points from the abdomen to the chest, if that is known."""
        self._points, self._head = points, head
        self._patches: Indices | None = None
        self.weights: Floats = np.ones(points.size)
        self.torso: Floats | None = None
        """The last weights that breathing has confirmed. They outlast a turn."""
        self.chest: Mask = points.real < points.real.mean()
        self.restart(np.ones(points.size, bool))

    @property
    def confirmed(self) -> bool:
        """Breathing has been seen since the sleeper last moved."""
        return self._drawn

    def follow(self, points: Points, parents: Indices | None) -> None:
        """Carry what is known over to the spots as they are now."""
        self._points = points
        if parents is None:
            return
        self.weights, self.chest, self.beside = self.weights[parents], self.chest[parents], self.beside[parents]
        self._gain, self._power, self._seen_s = self._gain[parents], self._power[parents], self._seen_s[parents]
        self.torso = None if self.torso is None else self.torso[parents]
        self._patches = None

    def restart(self, body: Mask) -> None:
        """The sleeper has moved, and is now somewhere under these spots."""
        self._gain, self._power, self._seen_s = np.zeros((3, body.size))
        self._noise_power = self._clear_s = self._log_usual = 0.0
        self._redraw_s, self._drawn = FIRST_S, False
        self._set_weights(body.astype(np.float64))

    def set_aside(self, spots: Mask) -> None:
        """Something else has come over these spots. They count again when they move with the breathing."""
        self._seen_s[spots] = 0
        self.weights = np.where(spots, 0, self.weights)

    def learn(self, motion: Motion, span_s: float) -> bool:
        """Learn each spot's share of the summed motion. Tell whether that motion was clear of the noise."""
        total = float(self.weights @ motion.recent)
        if abs(total) <= CLEAR * motion.noise_px * sqrt(self.weights @ self.weights):
            return False
        self._clear_s += span_s
        self._log_usual += (log(abs(total)) - self._log_usual) * span_s / min(self._clear_s, USUAL_S)
        worth_s = span_s * min(abs(total) / exp(self._log_usual), 1) ** 4
        shares = motion.recent / total
        self._seen_s += worth_s
        rates = worth_s / np.minimum(self._seen_s, MEMORY_S)
        self._gain += rates * (shares - self._gain)
        self._power += rates * (shares * shares - self._power)
        self._noise_power += rates.min() * ((motion.noise_px / total) ** 2 - self._noise_power)
        self._redraw_s -= worth_s
        if self._redraw_s <= 0:
            self._redraw(motion.direction)
        return True

    def _redraw(self, rise: complex) -> None:
        self._redraw_s = REDRAW_S
        if self._patches is None:
            self._patches = nearest(self._points, self._points, PATCH)
        in_step = self._power < 2 * self._gain**2 + 3 * self._noise_power
        trusted = in_step & ((self.weights > 0) | (self._seen_s >= NEWCOMER_S))
        gain = np.abs(patch_median(self._gain * trusted, self._patches)) * trusted
        if not gain.any():
            return
        self._set_weights(np.clip((gain / gain.max() - EDGE[0]) / (EDGE[1] - EDGE[0]), 0, 1))
        self.torso, self._drawn = self.weights, True
        self._split(gain * self.weights, rise)

    def _set_weights(self, weights: Floats) -> None:
        self.weights, self.beside = weights, weights == 0
        if np.count_nonzero(self.beside) < BESIDE_SHARE * weights.size:
            centre = self._points.mean() if self.torso is None else np.average(self._points, weights=self.torso + 1e-9)
            distances = np.abs(self._points - centre)
            self.beside = distances >= np.sort(distances)[-int(BESIDE_SHARE * weights.size)]

    def _split(self, gain: Floats, rise: complex) -> None:
        """Cut the breathing region across the body, where its two halves part best."""
        axis, length, width = long_axis(self._points, gain)
        # Spots rise toward the projector, which the paper hangs over the feet. The slant settles a body lying across.
        head = self._head or (facing(axis, -rise * (1 + 0.5j)) if length > ELONGATED * width else -rise)
        along = (self._points * head.conjugate()).real
        cut = gain @ along / gain.sum()
        for _ in range(3):
            upper, lower = gain * (along > cut), gain * (along <= cut)
            if upper.any() and lower.any():
                cut = (upper @ along / upper.sum() + lower @ along / lower.sum()) / 2
        self.chest = along > cut
