"""Which spots lie on the chest and which on the abdomen.

The paper sums every spot, and draws the two regions by hand (section 5.1.2). Here an ellipse is drawn round the spots
that move with the breathing. All spots in it count alike, so the sum is still a volume, and opposite motion still
cancels. Nothing is learned while there is no breathing, so a curtain or a visitor cannot take the sleeper's place.
"""

from math import exp, log

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.sensors.fg.motion import CLEAR, Motion
from sleepmon.sensors.fg.points import PATCH, Indices, Mask, Points, facing, long_axis, nearest, patch_median

MEMORY_S = 30.0
"""Of clear breathing."""
USUAL_S = 120.0
"""The usual size of the motion outlasts an obstructive apnea, whose small remainder then teaches nothing."""
FIRST_S = 0.7
"""This much clear motion each way draws the first regions. Bedding that settles goes one way only."""
LASTING, LASTING_S = 2.6, 20.0
"""A mean power of this many times the noise's, over this long, is shallow breathing. Noise does not reach it."""
FAINTEST = 0.5
"""Motion so near the noise counts only from this share of the sleeper's usual motion."""
NEWCOMER_S = 8.0
"""A spot outside them has to move with the breathing for this long to join."""
REDRAW_S = 2.0
CORE = 0.3
"""The ellipse is fitted to the spots with this share of the strongest motion."""
EDGE = (2.7, 3.5)
"""Weights fall from 1 to 0 between these deviations of the core, which takes in nearly all of a smooth swell."""
ELONGATED = 1.25
"""A rounder region does not show how the body lies."""
BESIDE_SHARE = 0.3
"""At least this share of the spots is taken to show the rig's own sway."""


class Regions:
    """The weight of each spot in the breathing signal."""

    weights: Floats
    beside: Mask
    """The spots that are not on the sleeper."""
    confirmed: bool
    """Breathing has been seen since the sleeper last moved."""
    _gain: Floats
    _power: Floats
    """The mean of each spot's share of the summed motion, and of its square."""
    _seen_s: Floats
    """How much clear motion those means rest on."""
    _noise_power: float
    _clear_s: float
    _rising_s: float
    _log_usual: float
    _redraw_s: float

    def __init__(self, points: Points, head: complex | None) -> None:
        """`head` points from the abdomen to the chest, if that is known."""
        self._points, self._given_head, self._head = points, head, head or -1 + 0j
        self._patches: Indices | None = None
        self.torso: Floats | None = None
        """The last weights that breathing has confirmed. They outlast a turn."""
        self.chest: Mask = self._along() > self._along().mean()
        self.forget()

    def follow(self, points: Points, parents: Indices | None) -> None:
        """Carry what is known over to the spots as they are now."""
        self._points = points
        if parents is None:
            return
        self.weights, self.chest, self.beside = self.weights[parents], self.chest[parents], self.beside[parents]
        self._gain, self._power, self._seen_s = self._gain[parents], self._power[parents], self._seen_s[parents]
        self.torso = None if self.torso is None else self.torso[parents]
        self._patches = None

    def forget(self) -> None:
        """The next sleeper may lie anywhere."""
        self.torso, self._least_total = None, 0.0
        self._restart(np.ones(self._points.size, bool))

    def start_pose(self, moved: Mask, *, continued: bool) -> None:
        """The sleeper has moved: the torso is where it was, or to one side under spots that have moved since."""
        if self.torso is None or not self.torso.any():
            self.forget()
            return
        along = self._along()
        level = along[self.torso > self.torso.max() / 2]
        moved = moved & (along >= level.min()) & (along <= level.max())
        self._restart(moved | (self.torso > 0) | (continued & (self.weights > 0)))

    def together(self, spots: Mask) -> Mask:
        """Those of these spots that have another of them for a neighbour."""
        return spots & (np.count_nonzero(spots[self._neighbours()], axis=1) > 1)

    def set_aside(self, spots: Mask) -> None:
        """Something else is here. These spots and those near them count again when they move with the breathing."""
        for _ in range(2):
            spots = np.max(spots[self._neighbours()], axis=1)
        self._seen_s[spots] = 0
        self._set_weights(np.where(spots, 0, self.weights))

    def learn(self, motion: Motion, span_s: float) -> bool:
        """Learn each spot's share of the summed motion. Tell whether that motion was clear of the noise."""
        total = float(self.weights @ motion.recent)
        if not self._is_clear(total, motion.noise_of_sum(self.weights), span_s):
            return False
        self._clear_s, self._rising_s = self._clear_s + span_s, self._rising_s + span_s * (total > 0)
        self._log_usual += (log(abs(total)) - self._log_usual) * span_s / min(self._clear_s, USUAL_S)
        worth_s = span_s * min(abs(total) / exp(self._log_usual), 1) ** 4 + 1e-9
        shares = motion.recent / total
        self._seen_s += worth_s
        rates = worth_s / np.minimum(self._seen_s, MEMORY_S)
        self._gain += rates * (shares - self._gain)
        self._power += rates * (shares * shares - self._power)
        self._noise_power += rates.min() * ((motion.noise_px / total) ** 2 - self._noise_power)
        self._redraw_s -= worth_s
        if self._redraw_s <= 0 and FIRST_S <= self._rising_s <= self._clear_s - FIRST_S:
            self._redraw(motion.direction)
        return True

    def _is_clear(self, total: float, noise: float, span_s: float) -> bool:
        """Motion is clear if it is far above the noise, or a little above it for a long time."""
        deviations = abs(total) / noise
        self._lasting += min(span_s / LASTING_S, 1) * (min(deviations**2, 3 * LASTING) - self._lasting)
        return deviations > CLEAR or (deviations > 2 and self._lasting > LASTING and abs(total) > self._least_total)

    def _restart(self, body: Mask) -> None:
        self._gain, self._power, self._seen_s = np.zeros((3, body.size))
        self._noise_power = self._clear_s = self._rising_s = self._log_usual = self._redraw_s = 0.0
        self._lasting, self.confirmed = 1.0, False
        self._set_weights(body.astype(np.float64))

    def _redraw(self, rise: complex) -> None:
        self._redraw_s = REDRAW_S
        in_step = patch_median(self._power - 2 * self._gain**2, self._neighbours()) < 2 * self._noise_power
        trusted = in_step & ((self.weights > 0) | (self._seen_s >= NEWCOMER_S))
        gain = np.abs(patch_median(self._gain * trusted, self._neighbours())) * trusted
        core = np.where(gain > CORE * gain.max(), gain, 0)
        if np.count_nonzero(core) < PATCH / 2:
            return
        axis, length, width = long_axis(self._points, core)
        offsets = (self._points - core @ self._points / core.sum()) / axis
        deviations = np.hypot(offsets.real / (length + 1), offsets.imag / (width + 1))
        self._set_weights(np.clip((EDGE[1] - deviations) / (EDGE[1] - EDGE[0]), 0, 1) * trusted)
        self.torso, self.confirmed, self._least_total = self.weights, True, FAINTEST * exp(self._log_usual)
        # Spots rise toward the projector, which the paper hangs over the feet. The slant settles a body lying across.
        self._head = self._given_head or (facing(axis, -rise * (1 + 0.5j)) if length > ELONGATED * width else -rise)
        self.chest = self._along() > _best_cut(self._along(), core)

    def _set_weights(self, weights: Floats) -> None:
        self.weights, self.beside = weights, weights == 0
        if np.count_nonzero(self.beside) < BESIDE_SHARE * weights.size:
            distances = np.abs(self._points - np.average(self._points, weights=weights))
            self.beside = distances >= np.sort(distances)[-int(BESIDE_SHARE * weights.size)]

    def _along(self) -> Floats:
        """Each spot's place along the body, rising toward the head."""
        return (self._points / self._head).real

    def _neighbours(self) -> Indices:
        if self._patches is None:
            self._patches = nearest(self._points, self._points, PATCH)
        return self._patches


def _best_cut(places: Floats, weights: Floats) -> float:
    """Where weighted places part best in two: midway between the means of the two sides."""
    cut = weights @ places / weights.sum()
    for _ in range(3):
        upper, lower = weights * (places > cut), weights * (places <= cut)
        if upper.any() and lower.any():
            cut = (upper @ places / upper.sum() + lower @ places / lower.sum()) / 2
    return float(cut)
