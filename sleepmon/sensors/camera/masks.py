"""Sets of tiles."""

import cv2
import numpy as np

from sleepmon.core.samples import Mask

EDGE = 0.2
"""The strip along the sides, where people come and go and curtains hang, as a share of the bed area's shorter side."""
IN_EDGE = 0.8
"""Tiles are at the edge when this share of them lies in the strip."""
PERIPHERAL = 0.3
"""What swings further than this off the centre of the bed area is more likely a curtain than the sleeper."""
_AROUND = np.ones((3, 3), np.uint8)


def grow(mask: Mask, tiles: int = 1) -> Mask:
    return cv2.dilate(mask.view(np.uint8), _AROUND, iterations=tiles).view(bool)


def joined(tiles: Mask, seed: Mask) -> Mask:
    """The tiles connected to the seed, across gaps as wide as a waist."""
    count, labels = cv2.connectedComponents(grow(tiles | seed, 2).view(np.uint8))
    groups = np.asarray(labels, np.int32)
    return tiles & (np.bincount(groups[seed], minlength=count) > 0)[groups]


def share_of(whole: Mask, part: Mask) -> float:
    """How much of `whole` lies in `part`."""
    return int(np.count_nonzero(whole & part)) / max(int(np.count_nonzero(whole)), 1)


def edge_of(shape: tuple[int, ...]) -> Mask:
    depth = max(round(EDGE * min(shape)), 2)
    edge = np.ones(shape, bool)
    edge[depth:-depth, depth:-depth] = False
    return edge


def at_edge(tiles: Mask) -> bool:
    return share_of(tiles, edge_of(tiles.shape)) >= IN_EDGE


def middle_of(shape: tuple[int, ...]) -> Mask:
    """The tiles that are not peripheral."""
    down, across = (np.abs((np.arange(side) + 0.5) / side - 0.5) <= PERIPHERAL for side in shape)
    return np.outer(down, across)


def is_centred(tiles: Mask, within: float) -> bool:
    """Whether the centre of some tiles is within this share of the bed area's width and height of its centre."""
    centre = (np.argwhere(tiles).mean(axis=0) + 0.5) / tiles.shape
    return bool((np.abs(centre - 0.5) <= within).all())
