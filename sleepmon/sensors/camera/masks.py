"""Operations on masks of tiles, and the zones of the bed area: its edge and its middle."""

import cv2
import numpy as np

from sleepmon.core.samples import Mask
from sleepmon.sensors.images import component_labels

EDGE_SHARE = 0.2
"""The width of the edge, where people come and go and curtains hang, as a share of the bed area's shorter side."""
AT_EDGE_SHARE = 0.8
"""A set of tiles is at the edge when this share of it lies there."""
PERIPHERAL_SHARE = 0.3
"""Motion further than this from the centre, as a share of the bed area, is more likely a curtain than the sleeper."""
_AROUND = np.ones((3, 3), np.uint8)


def dilate(mask: Mask, tiles: int = 1) -> Mask:
    return cv2.dilate(mask.view(np.uint8), _AROUND, iterations=tiles).view(bool)


def connected_to(tiles: Mask, seed: Mask) -> Mask:
    """The tiles connected to the seed, across gaps as wide as a waist."""
    groups = component_labels(dilate(tiles | seed, 2))
    return tiles & (np.bincount(groups[seed], minlength=groups.max() + 1) > 0)[groups]


def share_of(whole: Mask, part: Mask) -> float:
    """How much of `whole` lies in `part`."""
    return int(np.count_nonzero(whole & part)) / max(int(np.count_nonzero(whole)), 1)


def edge_of(shape: tuple[int, ...]) -> Mask:
    depth = max(round(EDGE_SHARE * min(shape)), 2)
    edge = np.ones(shape, bool)
    edge[depth:-depth, depth:-depth] = False
    return edge


def at_edge(tiles: Mask) -> bool:
    return share_of(tiles, edge_of(tiles.shape)) >= AT_EDGE_SHARE


def middle_of(shape: tuple[int, ...]) -> Mask:
    """The tiles that are not peripheral."""
    down, across = (np.abs((np.arange(side) + 0.5) / side - 0.5) <= PERIPHERAL_SHARE for side in shape)
    return np.outer(down, across)


def is_centred(tiles: Mask, within: float) -> bool:
    """Whether the centre of some tiles is within this share of the bed area's width and height of its centre."""
    centre = (np.argwhere(tiles).mean(axis=0) + 0.5) / tiles.shape
    return bool((np.abs(centre - 0.5) <= within).all())
