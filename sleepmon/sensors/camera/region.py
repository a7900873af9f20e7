"""A breathing region: which way each of its tiles moves in a breath, and the matched filter that reads its motion.

The region is cut in two along its long axis, for chest and abdomen, and in two across it.
"""

from copy import copy

import cv2
import numpy as np

from sleepmon.core.samples import Float32s, Floats, Mask
from sleepmon.sensors.camera.masks import PERIPHERAL_SHARE, dilate, is_centred
from sleepmon.sensors.camera.pictures import TILE

MIN_SPLIT_TILES = 12
"""A region with fewer tiles than this is not cut into halves."""
MIN_HALF = 0.03
"""A half with a smaller share of the evidence is mostly noise, which equal weighting would amplify."""
ELONGATED_RATIO = 1.3
"""Chest and abdomen can be told apart in a region this many times as long as it is wide."""
CHEST_RANGE_TILES = 6
"""The chest may lie this many tiles from a region that covers only the abdomen."""
MIN_COHERENCE = 0.6
"""Breathing translates or expands its region, which scores over 0.9. Paradoxical motion scores under 0.5."""
_NEIGHBOURS = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]], np.float32) / 4


class BreathingRegion:
    """Each array has an x and a y for every tile of the picture.

    `pattern` is each tile's usual speed in a breath, in pixels a step, and `camera` is the part of the camera's fitted
    motion that is in phase with it. `significance` runs from 0 to 1 as a tile's motion stands out from its noise.
    `matched` weights each tile by its pattern over its noise, and is zero outside the region. `blur` is the side of the
    square of tiles over which that was averaged.
    """

    def __init__(
        self, pattern: Float32s, camera: Float32s, significance: Float32s, matched: Float32s, blur: int
    ) -> None:
        self.pattern, self.blur, self._camera, self._significance = pattern, blur, camera, significance
        self.tiles: Mask = np.asarray(matched.any(axis=-1))
        evidence = np.maximum(np.vecdot(matched, pattern), 0) + 1e-12 * self.tiles
        self.shares: Float32s = evidence / evidence.sum()
        """The share of the waveform that each tile contributes."""
        self.speed_px = self.size_px(pattern)
        self.camera_px = self.carried_px(camera)
        self.width_px = TILE / float(np.linalg.norm(self.shares))
        self.peripheral = not is_centred(self.tiles, PERIPHERAL_SHARE)
        places = _places(self.tiles)
        spreads, axes = np.linalg.eigh(places.T @ places)
        self._aspect = float(spreads[1] / max(spreads[0], 1e-9)) ** 0.5 if len(places) >= MIN_SPLIT_TILES else 1.0
        self.elongated = self._aspect > ELONGATED_RATIO
        halves = [half for axis in axes.T[::-1] for half in self._halves(places @ axis > 0)]
        # Each half of the region gives half of a usual breath, however well it is seen.
        weights = [matched * half[..., None] * (self.speed_px / 2 / evidence[half].sum()) for half in halves]
        self.weights: Float32s = np.array(weights, np.float32).reshape(4, -1)
        """The rows that turn a step's shifts into the moves of the chest, the abdomen and the two sides."""

    def size_px(self, shift: Float32s) -> float:
        """The root mean square of some shifts over the region."""
        return float(np.sqrt(np.vdot(self.shares, np.vecdot(shift, shift))))

    @property
    def smooth_speed_px(self) -> float:
        """The part of the speed that tiles share with their neighbours. It is most of a body's, and little of noise."""
        around = np.asarray(cv2.filter2D(self.pattern, -1, _NEIGHBOURS), np.float32)
        shared = float(np.vdot(self.shares, np.vecdot(self.pattern, around)))
        return max(shared, 0) / (self.size_px(self.pattern) + 1e-9)

    @property
    def upward(self) -> float:
        """From 1 if the pattern rises in the picture to -1 if it sinks, with the camera's part added back."""
        seen = self.pattern + self._camera
        return -float(np.vdot(self.shares, seen[..., 1])) / (self.size_px(seen) + 1e-9)

    def carried_px(self, camera: Float32s) -> float:
        """The size of the camera's motion, in the region or the whole picture, whichever is larger."""
        return max(self.size_px(camera), float(np.sqrt(2 * np.vdot(camera, camera) / camera.size)))

    def take_over_from(self, earlier: "BreathingRegion") -> None:
        """Take over from a region in the same place. Hysteresis keeps the chest and abdomen channels from
        flickering."""
        self.elongated |= earlier.elongated and self._aspect > ELONGATED_RATIO**0.5

    def scaled(self, factor: float) -> "BreathingRegion":
        region = copy(self)
        region.weights, region.speed_px = self.weights * np.float32(factor), self.speed_px * abs(factor)
        return region

    def respond(self, shift: Float32s) -> Floats:
        """How far the chest, the abdomen and the two sides have moved along the pattern."""
        return (self.weights @ shift.ravel()).astype(np.float64)

    def speed(self, shift: Float32s) -> float:
        """How far the region as a whole has moved along the pattern."""
        return float((self.weights[:2] @ shift.ravel()).sum())

    def taken_for_camera(self, speed: float) -> Float32s:
        """What breathing at this speed adds to the camera's fitted motion. It is large if the body fills the
        picture."""
        return self._camera * np.float32(speed / self.speed(self.pattern))

    def covered_by(self, other: "BreathingRegion") -> float:
        """The share of this region's waveform that comes from the other's tiles."""
        return float(self.shares[dilate(other.tiles)].sum())

    def balance_in(self, pattern: Float32s) -> float:
        """The lesser half's move over the greater's in another pattern. It is 1 for this one, and negative if
        opposed."""
        halves = self.respond(pattern).reshape(2, 2)
        return float((halves.prod(axis=1) / (np.square(halves).max(axis=1) + 1e-18)).min())

    @property
    def coherent(self) -> bool:
        """Whether the region and what moves around it translate or expand. Opposed chest and abdomen do neither.

        If the sleeper fills the picture, their translation has been taken for the camera's, so it is also tried added
        back.
        """
        return max(self._coherence(self.pattern), self._coherence(self.pattern + self._camera)) >= MIN_COHERENCE

    def _coherence(self, pattern: Float32s) -> float:
        motions = cv2.blur(pattern * self._significance, (3, 3))
        sizes = np.linalg.norm(motions, axis=-1)
        near = dilate(self.tiles, CHEST_RANGE_TILES) & (sizes > 0.25 * sizes[self.tiles].max())
        places = _places(near)
        outward = places / (np.linalg.norm(places, axis=-1, keepdims=True) + 1e-6)
        translation, expansion = np.linalg.norm(motions[near].sum(axis=0)), np.vecdot(motions[near], outward).sum()
        return float(np.hypot(translation, expansion) / sizes[near].sum())

    def _halves(self, beyond: Mask) -> list[Mask]:
        """The region cut in two, with the half that moves less first. If it cannot be cut, each half is the whole."""
        half = np.zeros_like(self.tiles)
        half[self.tiles] = beyond
        if len(beyond) < MIN_SPLIT_TILES or not MIN_HALF < self.shares[half].sum() < 1 - MIN_HALF:
            return [self.tiles] * 2
        return sorted([half, self.tiles & ~half], key=lambda tiles: float(np.abs(self.pattern[tiles]).sum()))


def _places(tiles: Mask) -> Floats:
    """Each tile's x and y, relative to the centroid of all of them."""
    places = np.argwhere(tiles)[:, ::-1]
    return places - places.mean(axis=0)
