"""Points of the picture, held as complex numbers x + iy so that a shift or a turn is one operation."""

import cv2
import numpy as np
from numpy.typing import NDArray

from sleepmon.core.samples import Floats

Points = NDArray[np.complex128]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

PATCH = 9
"""A spot and its eight neighbours: the smallest thing that can be part of a body."""


def as_pairs(points: Points) -> NDArray[np.float32]:
    """The points as OpenCV wants them, a row each."""
    return points.astype(np.complex64).view(np.float32).reshape(-1, 2)


def nearest(points: Points, among: Points, count: int = 1) -> Indices:
    """For each point, the indices of its `count` nearest in `among`, nearest first."""
    _, indices = cv2.batchDistance(as_pairs(points), as_pairs(among), cv2.CV_32F, normType=cv2.NORM_L2SQR, K=count)
    return indices.astype(np.intp)


def patch_median(values: Floats, patches: Indices) -> Floats:
    """Each spot's value as its patch has it, so that a stray spot or a single row of them counts for nothing."""
    return np.sort(values[patches], axis=1)[:, patches.shape[1] // 2]


def long_axis(points: Points, weights: Floats) -> tuple[complex, float, float]:
    """The direction in which weighted points spread most, and their standard deviations along and across it."""
    shares = weights / weights.sum()
    offsets = points - shares @ points
    stretch, spread = complex(shares @ offsets**2), float(shares @ np.abs(offsets) ** 2)
    direction = (stretch / abs(stretch)) ** 0.5 if stretch else 1 + 0j
    return direction, ((spread + abs(stretch)) / 2) ** 0.5, (max(spread - abs(stretch), 0) / 2) ** 0.5


def facing(axis: complex, hint: complex) -> complex:
    """Of the two directions of an axis, the one nearer the hint."""
    return axis if (axis * hint.conjugate()).real >= 0 else -axis
