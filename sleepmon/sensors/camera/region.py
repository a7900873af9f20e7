"""A breathing region: which way each of its tiles moves in a breath, and how to weigh them."""

import cv2
import numpy as np
from numpy.typing import NDArray

from sleepmon.samples import Floats
from sleepmon.sensors.camera.masks import grow
from sleepmon.sensors.camera.pictures import Array, Mask

ELONGATED = 1.3
"""Chest and abdomen can be told apart in a region this many times as long as it is wide."""
REACH = 6
"""In tiles: how far from a region that is only the abdomen the chest may lie."""
LEAST_ACCORD = 0.6
"""Breathing carries or swells its region. It scores over 0.9, and ends that slide past each other under 0.5."""
RIGID = 0.2
"""Tiles whose shifts differ by less than this share move as one body, which a chest does not."""
LEAST_SURROUNDINGS = 0.3
"""The share of the picture that must lie outside the region for it to show how the camera itself moves."""


class Region:
    """`everywhere` is each tile's usual speed in a breath, in pixels a step, and `noise` the noise of that speed."""

    def __init__(self, everywhere: Array, noise: Array, tiles: Mask, strength: float, scale: float = 1.0) -> None:
        self.everywhere, self._noise, self.tiles, self.strength, self._scale = everywhere, noise, tiles, strength, scale
        self.pattern = pattern = everywhere * tiles[..., None]
        matched = pattern / noise**2
        self._evidence = np.vecdot(matched, pattern)
        self.speed_px = float(np.sqrt(np.average(np.vecdot(pattern, pattern), weights=self._evidence + 1e-12)))
        self._places = _places(tiles)
        spreads, axes = np.linalg.eigh(self._places.T @ self._places)
        self.elongated = bool(spreads[1] > ELONGATED**2 * spreads[0])
        halves = [*self._halves(axes[:, 1]), *self._halves(axes[:, 0])]
        # Each half of the region gives half of a usual breath, however well it is seen.
        weights = [
            matched * half[..., None] * (scale * self.speed_px / 2 / (self._evidence[half].sum() + 1e-9))
            for half in halves
        ]
        self._weights = np.array(weights).reshape(4, -1)
        self._carried = np.array(weights).sum(axis=(1, 2))
        alive = everywhere.any(axis=-1)  # Black bars never shift, even when the camera does.
        self._surroundings = self._steadiest(~grow(self.tiles, 2) & alive)

    def scaled(self, factor: float) -> "Region":
        return Region(self.everywhere, self._noise, self.tiles, self.strength, self._scale * factor)

    def respond(self, shift: Array) -> Floats:
        """How far the chest, the abdomen and the two sides have moved along the pattern."""
        return (self._weights @ shift.ravel()).astype(np.float64)

    def follow(self, shift: Array) -> Floats:
        """The same, less what the camera's own shaking adds."""
        moved = self.respond(shift)
        if self._surroundings.size:
            around = shift.ravel()[self._surroundings]
            around.sort(axis=1)
            moved -= self._carried @ around[:, around.shape[1] // 2]
        return moved

    def likeness(self, other: "Region") -> float:
        """The cosine between the two patterns, whatever their signs."""
        ours, theirs = (self.pattern / self._noise).ravel(), (other.pattern / self._noise).ravel()
        return abs(float(ours @ theirs / (np.linalg.norm(ours) * np.linalg.norm(theirs))))

    @property
    def in_accord(self) -> bool:
        """The region and what moves round it are carried one way, or swell. Opposed chest and abdomen do neither."""
        pulls = cv2.blur(self.everywhere / np.maximum(self._noise / np.median(self._noise[self.tiles]), 1), (3, 3))
        sizes = np.linalg.norm(pulls, axis=-1)
        near = grow(self.tiles, REACH) & (sizes > 0.25 * sizes[self.tiles].max())
        places = _places(near)
        outward = places / (np.linalg.norm(places, axis=-1, keepdims=True) + 1e-6)
        carried, swelling = np.linalg.norm(pulls[near].sum(axis=0)), np.vecdot(pulls[near], outward).sum()
        return bool(np.hypot(carried, swelling) >= LEAST_ACCORD * sizes[near].sum())

    @property
    def rigid(self) -> bool:
        """Nearly the whole picture moves, and all by as much: it is the camera that sways."""
        if self._surroundings.size:
            return False
        clear = self.pattern[self._evidence >= np.median(self._evidence[self.tiles])]
        common = np.median(clear, axis=0)
        return bool(np.median(np.linalg.norm(clear - common, axis=-1)) < RIGID * np.linalg.norm(common))

    def _halves(self, axis: Floats) -> list[Mask]:
        """The region cut across an axis, the half that moves less first."""
        beyond = np.zeros_like(self.tiles)
        beyond[self.tiles] = self._places @ axis > 0
        return sorted([beyond, self.tiles & ~beyond], key=lambda half: float(np.abs(self.pattern[half]).sum()))

    def _steadiest(self, outside: Mask) -> NDArray[np.intp]:
        """For each axis, the flat indices of the quietest fifth of these tiles."""
        if outside.mean() < LEAST_SURROUNDINGS:
            return np.zeros((2, 0), int)
        indices = 2 * np.flatnonzero(outside) + np.arange(2)[:, None]
        order = np.argsort(self._noise.ravel()[indices], axis=1)
        return np.take_along_axis(indices, order[:, : order.shape[1] // 5], axis=1)


def _places(tiles: Mask) -> Floats:
    """Each tile's x and y from the middle of them all."""
    places = np.argwhere(tiles)[:, ::-1]
    return places - places.mean(axis=0)
