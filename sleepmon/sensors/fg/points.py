"""Geometry of the spots. A point is held as the complex number x + iy, so a shift or a rotation is one operation."""

import cv2
import numpy as np
from numpy.typing import NDArray

from sleepmon.core.samples import Floats
from sleepmon.dsp.robust import quantiles

Points = NDArray[np.complex128]
Indices = NDArray[np.intp]

PATCH_SPOTS = 9
"""A patch is a spot and its eight neighbours. Nothing smaller counts as part of a body."""


def as_pairs(points: Points) -> NDArray[np.float32]:
    """The points in OpenCV's form, with a row of x and y for each."""
    return points.astype(np.complex64).view(np.float32).reshape(-1, 2)


def nearest(points: Points, among: Points, count: int = 1) -> Indices:
    """For each point, the indices of its `count` nearest in `among`, nearest first."""
    _, indices = cv2.batchDistance(as_pairs(points), as_pairs(among), cv2.CV_32F, normType=cv2.NORM_L2SQR, K=count)
    return indices.astype(np.intp)


def patch_median(values: Floats, patches: Indices) -> Floats:
    """The median over each spot's patch, which removes a stray spot or a single row of them."""
    return quantiles(values[patches], 0.5, axis=1)


def long_axis(points: Points, weights: Floats) -> tuple[complex, float, float]:
    """The direction in which weighted points spread most, and their standard deviations along and across it."""
    shares = weights / weights.sum()
    offsets = points - shares @ points
    anisotropy, spread = complex(shares @ offsets**2), float(shares @ np.abs(offsets) ** 2)
    direction = (anisotropy / abs(anisotropy)) ** 0.5 if anisotropy else 1 + 0j
    return direction, ((spread + abs(anisotropy)) / 2) ** 0.5, (max(spread - abs(anisotropy), 0) / 2) ** 0.5


def facing(axis: complex, hint: complex) -> complex:
    """Of the two directions of an axis, the one nearer the hint."""
    return axis if (axis * hint.conjugate()).real >= 0 else -axis
