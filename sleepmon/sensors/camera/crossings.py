"""Detects whether anyone came or went across the edge of the bed area during one movement."""

import numpy as np

from sleepmon.core.samples import Mask
from sleepmon.sensors.camera.masks import at_edge, dilate, edge_of, share_of
from sleepmon.sensors.images import component_labels

MIN_TILES = 4
"""A group of fewer moving tiles than this is a finger or a fold."""
APART_TILES = 2
"""A newcomer appears more than this many tiles from all that has moved so far."""


class EdgeCrossings:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self._edge = edge_of(shape)
        self._moved: Mask = np.zeros(shape, bool)
        self.came = False
        """Whether a movement began, or may have begun, at the edge and apart from the sleeper and earlier motion."""
        self.went = False
        """Whether the last motion lay at the edge."""

    def update(self, moving: Mask, region: Mask | None) -> None:
        labels = component_labels(dilate(moving))
        groups = [moving & (labels == label) for label in range(1, labels.max() + 1)]
        groups = [group for group in groups if np.count_nonzero(group) >= MIN_TILES]
        if not groups:
            return
        known = self._moved if region is None else self._moved | region
        if region is not None and not self._moved.any() and (region & moving).any():
            known = known | moving
        known = dilate(known, APART_TILES)
        self.came |= any(share_of(group, self._edge) >= 0.5 and not (group & known).any() for group in groups)
        self.went = all(at_edge(group) for group in groups)
        self._moved |= moving

    def lose_sight(self) -> None:
        """Note that the camera could not see. Anyone may have come, and nobody was seen to go."""
        self.came, self.went = True, False
