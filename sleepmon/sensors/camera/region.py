"""A breathing region: which way each of its tiles moves in a breath, and how to weigh them."""

from copy import copy

import cv2
import numpy as np

from sleepmon.core.samples import Floats, Mask
from sleepmon.sensors.camera.masks import PERIPHERAL, grow, is_centred
from sleepmon.sensors.camera.pictures import TILE, Array

HALVED_TILES = 12
"""A smaller region cannot show one half moving against the other."""
LEAST_HALF = 0.03
"""A half with a smaller share of the evidence is mostly noise, which weighing it up would magnify."""
ELONGATED = 1.3
"""Chest and abdomen can be told apart in a region this many times as long as it is wide."""
REACH = 6
"""In tiles: how far from a region that is only the abdomen the chest may lie."""
LEAST_ACCORD = 0.6
"""Breathing carries or swells its region. It scores over 0.9, and ends that slide past each other under 0.5."""
_NEIGHBOURS = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]], np.float32) / 4


class BreathingRegion:
    """`pattern` is each tile's usual speed in a breath, in pixels a step, and `camera` what the camera adds in step.

    `matched` weighs each tile by its pattern against its noise, and is zero outside the region. `blur` is the side of
    the square of tiles over which it was averaged.
    """

    def __init__(self, pattern: Array, camera: Array, sure: Array, matched: Array, blur: int) -> None:
        self.pattern, self.blur, self._camera, self._sure = pattern, blur, camera, sure
        self.tiles: Mask = np.asarray(matched.any(axis=-1))
        evidence = np.maximum(np.vecdot(matched, pattern), 0) + 1e-12 * self.tiles
        self.shares: Array = evidence / evidence.sum()
        """How much each tile adds to the waveform."""
        self.speed_px = self.size_px(pattern)
        self.camera_px = self.carried_px(camera)
        self.width_px = TILE / float(np.linalg.norm(self.shares))
        self.peripheral = not is_centred(self.tiles, PERIPHERAL)
        places = _places(self.tiles)
        spreads, axes = np.linalg.eigh(places.T @ places)
        self._aspect = float(spreads[1] / max(spreads[0], 1e-9)) ** 0.5 if len(places) >= HALVED_TILES else 1.0
        self.elongated = self._aspect > ELONGATED
        halves = [half for axis in axes.T[::-1] for half in self._halves(places @ axis > 0)]
        # Each half of the region gives half of a usual breath, however well it is seen.
        weights = [matched * half[..., None] * (self.speed_px / 2 / evidence[half].sum()) for half in halves]
        self.weights: Array = np.array(weights, np.float32).reshape(4, -1)
        """A row each for the chest, the abdomen and the two sides, which turns a step's shifts into their moves."""

    def size_px(self, shift: Array) -> float:
        """The root mean square of some shifts over the region."""
        return float(np.sqrt(np.vdot(self.shares, np.vecdot(shift, shift))))

    @property
    def smooth_speed_px(self) -> float:
        """The part of the speed that tiles share with their neighbours. A body has most of it, and errors little."""
        around = np.asarray(cv2.filter2D(self.pattern, -1, _NEIGHBOURS), np.float32)
        shared = float(np.vdot(self.shares, np.vecdot(self.pattern, around)))
        return max(shared, 0) / (self.size_px(self.pattern) + 1e-9)

    @property
    def upward(self) -> float:
        """From 1 if its pattern rises in the picture to -1 if it sinks. What was taken for the camera is put back."""
        seen = self.pattern + self._camera
        return -float(np.vdot(self.shares, seen[..., 1])) / (self.size_px(seen) + 1e-9)

    def carried_px(self, camera: Array) -> float:
        """The size of the camera's motion, in the region or in the whole picture. The fit's error grows with both."""
        return max(self.size_px(camera), float(np.sqrt(2 * np.vdot(camera, camera) / camera.size)))

    def succeed(self, earlier: "BreathingRegion") -> None:
        """Take over from a region in the same place. Hysteresis keeps chest and abdomen from coming and going."""
        self.elongated |= earlier.elongated and self._aspect > ELONGATED**0.5

    def scaled(self, factor: float) -> "BreathingRegion":
        region = copy(self)
        region.weights, region.speed_px = self.weights * np.float32(factor), self.speed_px * abs(factor)
        return region

    def respond(self, shift: Array) -> Floats:
        """How far the chest, the abdomen and the two sides have moved along the pattern."""
        return (self.weights @ shift.ravel()).astype(np.float64)

    def speed(self, shift: Array) -> float:
        """How far it has moved along the pattern as a whole."""
        return float((self.weights[:2] @ shift.ravel()).sum())

    def taken_for_camera(self, speed: float) -> Array:
        """What breathing at this speed adds to the camera's fitted motion. It is large if it fills the picture."""
        return self._camera * np.float32(speed / self.speed(self.pattern))

    def covered_by(self, other: "BreathingRegion") -> float:
        """The share of its waveform that comes from the other's place."""
        return float(self.shares[grow(other.tiles)].sum())

    def balance_in(self, pattern: Array) -> float:
        """In another pattern, how far its lesser half moves against its greater: 1 as now, and negative if opposed."""
        halves = self.respond(pattern).reshape(2, 2)
        return float((halves.prod(axis=1) / (np.square(halves).max(axis=1) + 1e-18)).min())

    @property
    def in_accord(self) -> bool:
        """The region and what moves round it are carried one way, or swell. Opposed chest and abdomen do neither.

        Where the sleeper fills the picture, what carries them has been taken for the camera, and is put back.
        """
        return max(self._accord(self.pattern), self._accord(self.pattern + self._camera)) >= LEAST_ACCORD

    def _accord(self, pattern: Array) -> float:
        pulls = cv2.blur(pattern * self._sure, (3, 3))
        sizes = np.linalg.norm(pulls, axis=-1)
        near = grow(self.tiles, REACH) & (sizes > 0.25 * sizes[self.tiles].max())
        places = _places(near)
        outward = places / (np.linalg.norm(places, axis=-1, keepdims=True) + 1e-6)
        carried, swelling = np.linalg.norm(pulls[near].sum(axis=0)), np.vecdot(pulls[near], outward).sum()
        return float(np.hypot(carried, swelling) / sizes[near].sum())

    def _halves(self, beyond: Mask) -> list[Mask]:
        """The region cut in two, the half that moves less first. Where it cannot be cut, each half is all of it."""
        half = np.zeros_like(self.tiles)
        half[self.tiles] = beyond
        if len(beyond) < HALVED_TILES or not LEAST_HALF < self.shares[half].sum() < 1 - LEAST_HALF:
            return [self.tiles] * 2
        return sorted([half, self.tiles & ~half], key=lambda tiles: float(np.abs(self.pattern[tiles]).sum()))


def _places(tiles: Mask) -> Floats:
    """Each tile's x and y from the middle of them all."""
    places = np.argwhere(tiles)[:, ::-1]
    return places - places.mean(axis=0)
