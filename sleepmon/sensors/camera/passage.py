"""Whether anyone came or went by the sides of the bed area during one movement."""

import cv2
import numpy as np

from sleepmon.core.samples import Mask
from sleepmon.sensors.camera.masks import at_edge, edge_of, grow, share_of

LEAST_TILES = 4
"""Fewer moving tiles are a finger or a fold."""
APART = 2
"""In tiles: how far from all that has moved so far a newcomer appears."""


class Passage:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self._edge = edge_of(shape)
        self._moved: Mask = np.zeros(shape, bool)
        self.came = False
        """A movement began at the edge, apart from the sleeper and from what moved before. Or it may have."""
        self.went = False
        """The last movement lay at the edge."""

    def watch(self, moving: Mask, region: Mask | None) -> None:
        count, labels = cv2.connectedComponents(grow(moving).view(np.uint8))
        groups = [moving & (labels == label) for label in range(1, count)]
        groups = [group for group in groups if np.count_nonzero(group) >= LEAST_TILES]
        if not groups:
            return
        known = self._moved if region is None else self._moved | region
        if region is not None and not self._moved.any() and (region & moving).any():
            known = known | moving
        known = grow(known, APART)
        self.came |= any(share_of(group, self._edge) >= 0.5 and not (group & known).any() for group in groups)
        self.went = all(at_edge(group) for group in groups)
        self._moved |= moving

    def lose_sight(self) -> None:
        """Anyone may have come, and nobody was seen to go."""
        self.came, self.went = True, False
