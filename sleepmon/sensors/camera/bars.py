"""Finds the black bars that a recorder adds around a picture of another aspect ratio (letterboxing)."""

import numpy as np
from numpy.typing import NDArray

from sleepmon.core.samples import Image

Area = tuple[float, float, float, float]
"""Left, top, right and bottom, as fractions of the frame."""

DARKEST, TOLERANCE = 16, 4
"""A bar is no brighter than video black, and is uniform to within an encoder's rounding. Both are in grey levels."""
MIN_BAR, MAX_BAR = 0.02, 0.4
"""The range of a bar's width, as a share of the frame's side."""
BLUR_PX = 8
"""An encoder smears a bar's edge over a block."""
LIT_EDGE = 0.8
"""This share of the line just inside a bar is brighter than the bar. A dark room has no such sharp edge."""


def inside_bars(image: Image, area: Area) -> Area:
    """The part of an area that is not bars. A dark margin that might be scenery is kept."""
    if image.dtype != np.uint8:
        return area
    grey = image.max(axis=2) if image.ndim == 3 else image
    lit = grey > min(int(grey[0, 0]), DARKEST) + TOLERANCE
    y, x = _bar_share(lit), _bar_share(lit.T)
    left, top, right, bottom = max(area[0], x), max(area[1], y), min(area[2], 1 - x), min(area[3], 1 - y)
    return (left, top, right, bottom) if left < right and top < bottom else area


def _bar_share(lit: NDArray[np.bool_]) -> float:
    """The share of the rows in each of two equal bars at the top and bottom, or 0 if there are none."""
    rows, columns = np.flatnonzero(lit.any(axis=1)), np.flatnonzero(lit.any(axis=0))
    if not rows.size:
        return 0.0
    above, below = int(rows[0]), len(lit) - 1 - int(rows[-1])
    bar = min(above, below)
    if abs(above - below) > BLUR_PX or not MIN_BAR <= bar / len(lit) <= MAX_BAR:
        return 0.0
    picture = lit[above : len(lit) - below, columns[0] : columns[-1] + 1]
    edges = picture[: BLUR_PX + 1].mean(axis=1).max(), picture[-BLUR_PX - 1 :].mean(axis=1).max()
    return bar / len(lit) if min(edges) >= LIT_EDGE else 0.0
