"""Learns which spots lie on the chest and which on the abdomen, and gives each spot's weight in the signal.

Departure from Aoki, who sums every spot and draws the two regions by hand (section 5.1.2). Here an ellipse is fitted to
the spots that move with the breathing, and cut in two across the body. All spots in it count alike, so the sum is still
a volume, and paradoxical motion still cancels. Nothing is learned while there is no breathing, so a curtain or a
visitor cannot take the sleeper's place.
"""

from math import exp, log

import numpy as np

from sleepmon.core.samples import Floats, Mask
from sleepmon.dsp.averages import exponential_average
from sleepmon.sensors.fg.motion import CLEAR_SNR, SpotMotion
from sleepmon.sensors.fg.points import PATCH_SPOTS, Indices, Points, facing, long_axis, nearest, patch_median

MEMORY_S = 30.0
"""Each spot's share of the motion is averaged over this much clear breathing."""
BASELINE_S = 120.0
"""The baseline amplitude is averaged over this long. It outlasts an obstructive apnea, so nothing is learned from the
small motion that is left in one."""
FIRST_S = 0.7
"""The first regions need this much clear motion in each direction. Bedding that settles moves one way only."""
SHALLOW_SNR, SHALLOW_S = 2.6, 20.0
"""A mean power of this many times the noise power, over this long, is shallow breathing. Noise does not reach it."""
SHALLOW_SHARE = 0.5
"""Such shallow breathing counts only from this share of the baseline amplitude."""
JOIN_S = 8.0
"""A spot outside the regions must move with the breathing for this long to join them."""
REDRAW_S = 2.0
CORE_SHARE = 0.3
"""The ellipse is fitted to the spots with this share of the strongest motion."""
TAPER = (2.7, 3.5)
"""Weights fall from 1 to 0 between these Mahalanobis distances from the core, which covers nearly all of the torso's
motion."""
ELONGATED_RATIO = 1.25
"""A region shows the body's axis only if it is this many times as long as it is wide."""
BACKGROUND_SHARE = 0.3
"""At least this share of the spots counts as background, on which the rig's sway is measured."""


class TorsoRegions:
    """The weight of each spot in the breathing signal."""

    weights: Floats
    background: Mask
    """The spots that are not on the sleeper."""
    confirmed: bool
    """Whether breathing has been seen since the sleeper last moved."""
    _gain: Floats
    _power: Floats
    """`_gain` and `_power` are the mean and the mean square of each spot's share of the summed motion."""
    _seen_s: Floats
    """For each spot, the seconds of clear motion in those means."""
    _noise_power: float
    _clear_s: float
    _rising_s: float
    _log_baseline: float
    _redraw_s: float
    _mean_snr: float

    def __init__(self, points: Points, head: complex | None) -> None:
        """`head` points from the abdomen to the chest, if that is known."""
        self._points, self._given_head, self._head = points, head, head or -1 + 0j
        self._patches: Indices | None = None
        self.torso: Floats | None = None
        """The last weights that breathing has confirmed. They are kept through a turn."""
        self.chest: Mask = self._along() > self._along().mean()
        self.forget()

    def follow(self, points: Points, parents: Indices | None) -> None:
        """Update the spots' positions, and re-index the state if the set of spots has changed."""
        self._points = points
        if parents is None:
            return
        self.weights, self.chest, self.background = self.weights[parents], self.chest[parents], self.background[parents]
        self._gain, self._power, self._seen_s = self._gain[parents], self._power[parents], self._seen_s[parents]
        self.torso = None if self.torso is None else self.torso[parents]
        self._patches = None

    def forget(self) -> None:
        """Start again with all spots, since the next sleeper may lie anywhere."""
        self.torso, self._least_total = None, 0.0
        self._restart(np.ones(self._points.size, bool))

    def start_pose(self, moved: Mask, *, continued: bool) -> None:
        """Start again after a movement, with the former torso and the spots level with it that have moved."""
        if self.torso is None or not self.torso.any():
            self.forget()
            return
        along = self._along()
        level = along[self.torso > self.torso.max() / 2]
        moved = moved & (along >= level.min()) & (along <= level.max())
        self._restart(moved | (self.torso > 0) | (continued & (self.weights > 0)))

    def together(self, spots: Mask) -> Mask:
        """Those of the given spots that have another of them as a neighbour."""
        return spots & (np.count_nonzero(spots[self._neighbours()], axis=1) > 1)

    def mask_out(self, spots: Mask) -> None:
        """Mask these spots and those near them, until they move with the breathing again."""
        for _ in range(2):
            spots = np.max(spots[self._neighbours()], axis=1)
        self._seen_s[spots] = 0
        self._set_weights(np.where(spots, 0, self.weights))

    def learn(self, motion: SpotMotion, span_s: float) -> bool:
        """Learn each spot's share of the summed motion. Returns whether that motion was clear of the noise."""
        total = float(self.weights @ motion.recent)
        if not self._is_clear(total, motion.noise_of_sum(self.weights), span_s):
            return False
        self._clear_s, self._rising_s = self._clear_s + span_s, self._rising_s + span_s * (total > 0)
        self._log_baseline += (log(abs(total)) - self._log_baseline) * span_s / min(self._clear_s, BASELINE_S)
        weight_s = span_s * min(abs(total) / exp(self._log_baseline), 1) ** 4 + 1e-9
        shares = motion.recent / total
        self._seen_s += weight_s
        rates = weight_s / np.minimum(self._seen_s, MEMORY_S)
        self._gain += rates * (shares - self._gain)
        self._power += rates * (shares * shares - self._power)
        self._noise_power += rates.min() * ((motion.noise_px / total) ** 2 - self._noise_power)
        self._redraw_s -= weight_s
        if self._redraw_s <= 0 and FIRST_S <= self._rising_s <= self._clear_s - FIRST_S:
            self._redraw(motion.direction)
        return True

    def _is_clear(self, total: float, noise: float, span_s: float) -> bool:
        """Motion is clear if it is far above the noise, or a little above it for a long time."""
        deviations = abs(total) / noise
        power = min(deviations**2, 3 * SHALLOW_SNR)
        self._mean_snr = exponential_average(self._mean_snr, power, span_s, SHALLOW_S)
        shallow = deviations > 2 and self._mean_snr > SHALLOW_SNR and abs(total) > self._least_total
        return deviations > CLEAR_SNR or shallow

    def _restart(self, body: Mask) -> None:
        self._gain, self._power, self._seen_s = np.zeros((3, body.size))
        self._noise_power = self._clear_s = self._rising_s = self._log_baseline = self._redraw_s = 0.0
        self._mean_snr, self.confirmed = 1.0, False
        self._set_weights(body.astype(np.float64))

    def _redraw(self, rise: complex) -> None:
        self._redraw_s = REDRAW_S
        coherent = patch_median(self._power - 2 * self._gain**2, self._neighbours()) < 2 * self._noise_power
        trusted = coherent & ((self.weights > 0) | (self._seen_s >= JOIN_S))
        gain = np.abs(patch_median(self._gain * trusted, self._neighbours())) * trusted
        core = np.where(gain > CORE_SHARE * gain.max(), gain, 0)
        if np.count_nonzero(core) < PATCH_SPOTS / 2:
            return
        axis, length, width = long_axis(self._points, core)
        offsets = (self._points - core @ self._points / core.sum()) / axis
        deviations = np.hypot(offsets.real / (length + 1), offsets.imag / (width + 1))
        self._set_weights(np.clip((TAPER[1] - deviations) / (TAPER[1] - TAPER[0]), 0, 1) * trusted)
        self.torso, self.confirmed, self._least_total = self.weights, True, SHALLOW_SHARE * exp(self._log_baseline)
        # Spots rise toward the projector, which hangs over the feet. The slant breaks the tie for a body lying across.
        likely_head = facing(axis, -rise * (1 + 0.5j)) if length > ELONGATED_RATIO * width else -rise
        self._head = self._given_head or likely_head
        self.chest = self._along() > _two_means_threshold(self._along(), core)

    def _set_weights(self, weights: Floats) -> None:
        self.weights, self.background = weights, weights == 0
        if np.count_nonzero(self.background) < BACKGROUND_SHARE * weights.size:
            distances = np.abs(self._points - np.average(self._points, weights=weights))
            self.background = distances >= np.sort(distances)[-int(BACKGROUND_SHARE * weights.size)]

    def _along(self) -> Floats:
        """Each spot's position along the body, increasing toward the head."""
        return (self._points / self._head).real

    def _neighbours(self) -> Indices:
        if self._patches is None:
            self._patches = nearest(self._points, self._points, PATCH_SPOTS)
        return self._patches


def _two_means_threshold(places: Floats, weights: Floats) -> float:
    """The threshold that splits weighted positions in two, by two-means clustering."""
    cut = weights @ places / weights.sum()
    for _ in range(3):
        upper, lower = weights * (places > cut), weights * (places <= cut)
        if upper.any() and lower.any():
            cut = (upper @ places / upper.sum() + lower @ places / lower.sum()) / 2
    return float(cut)
