"""Whether anyone came or went by the sides of the bed area during one movement."""

from collections import deque

import cv2
import numpy as np

from sleepmon.sensors.camera.pictures import Mask
from sleepmon.sensors.camera.tiles import grow, share_of

EDGE = 0.2
"""The strip along the sides in which people appear and vanish, as a share of the bed area's shorter side."""
IN_EDGE = 0.8
"""A movement ends at the edge when this share of it lies in that strip."""
LEAST_TILES = 4
"""Fewer moving tiles are a finger or a fold."""
LATELY_S = 1.0


def edge_of(shape: tuple[int, ...]) -> Mask:
    depth = max(round(EDGE * min(shape)), 2)
    edge = np.ones(shape, bool)
    edge[depth:-depth, depth:-depth] = False
    return edge


class Passage:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self._edge = edge_of(shape)
        self._lately: deque[tuple[float, Mask]] = deque()
        self.came = False
        """A movement began at the edge, apart from the sleeper and from what moved just before. Or it may have."""
        self.went = False
        """The last movement lay at the edge."""

    def watch(self, time_s: float, moving: Mask, region: Mask | None) -> None:
        count, labels = cv2.connectedComponents(grow(moving).view(np.uint8))
        groups = [moving & (labels == label) for label in range(1, count)]
        groups = [group for group in groups if np.count_nonzero(group) >= LEAST_TILES]
        if not groups:
            return
        while self._lately and self._lately[0][0] < time_s - LATELY_S:
            self._lately.popleft()
        known = np.zeros_like(moving) if region is None else region.copy()
        for _, tiles in self._lately:
            known |= tiles
        self.came |= any((group & self._edge).any() and not (grow(group) & known).any() for group in groups)
        self.went = all(share_of(group, self._edge) >= IN_EDGE for group in groups)
        self._lately.append((time_s, np.logical_or.reduce(groups)))

    def lose_sight(self) -> None:
        """Anyone may have come, and nobody was seen to go."""
        self.came, self.went = True, False
