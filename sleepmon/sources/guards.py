"""Detecting a source that still sends but has stopped measuring: a frozen or black picture, or stuck values."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from sleepmon.core.model import STUCK, STUCK_S
from sleepmon.core.samples import Frame, Image, Rows

_CHECK_EVERY_S = 0.5
_GRID_POINTS = 48
# The least contrast, in grey levels between neighbouring grid points. A lens cap or a cloth has less.
_MIN_CONTRAST = 0.7
# An encoder can freeze faint noise between key frames, so contrast under this must persist for 5 s.
_CLEAR_CONTRAST = 3.0
_CHECKS_KEPT = 10
# How many standard errors the detail that two pictures share must stand above what noise shares by chance.
_SIGNIFICANCE = 5.0


class PictureGuard:
    """Detects a picture that has been frozen, black or covered for `STUCK_S`.

    That time must exceed the interval between key frames, within which a still scene can decode to identical pictures.
    """

    def __init__(self) -> None:
        self.problem = ""
        self._checked_s = -math.inf
        self._changed_s = self._seen_s = 0.0
        self._image: Image | None = None
        self._details: deque[NDArray[np.float32]] = deque([np.zeros(0, np.float32)], _CHECKS_KEPT)

    def passes(self, frame: Frame) -> bool:
        if frame.time_s - self._checked_s >= _CHECK_EVERY_S:
            self._check(frame.time_s, frame.image)
        return not self.problem

    def _check(self, time_s: float, image: Image) -> None:
        detail, first = _detail(image), self._image is None
        same = np.array_equal(detail, self._details[-1]) and np.array_equal(image, np.asarray(self._image))
        if not same:
            self._changed_s = time_s
        clear = _shares_detail(detail, self._details[-1], _CLEAR_CONTRAST)
        if first or clear or _shares_detail(detail, self._details[0], _MIN_CONTRAST):
            self._seen_s = time_s
        self._checked_s, self._image = time_s, image
        self._details.append(detail)
        self.problem = ""
        if time_s - self._seen_s >= STUCK_S - _CHECK_EVERY_S:
            self.problem = "The picture is black or covered. Check the lens and the light."
        elif time_s - self._changed_s >= STUCK_S - _CHECK_EVERY_S:
            self.problem = f"The picture is frozen: it {STUCK} frame. Restart the camera."


def _detail(image: Image) -> NDArray[np.float32]:
    """Differences between neighbours on a coarse grid. It leaves out the top and bottom, where clocks are burnt in."""
    height, width = image.shape[:2]
    grid = image[height // 7 : height - height // 7 : height // _GRID_POINTS | 1, :: width // _GRID_POINTS | 1]
    grey = grid.astype(np.float32) if grid.ndim == 2 else grid.sum(axis=2, dtype=np.float32) / 3
    return (grey[1:, 1:] - grey[:-1, :-1]).ravel()


def _shares_detail(detail: NDArray[np.float32], before: NDArray[np.float32], min_contrast: float) -> bool:
    """Whether two pictures share detail of at least this contrast. The noise of a dark picture is uncorrelated."""
    if detail.shape != before.shape or not detail.size:
        return False
    chance = math.sqrt(float(detail @ detail) * float(before @ before) / detail.size)
    needed = min(_SIGNIFICANCE, math.sqrt(detail.size) / 2) * chance  # A tiny picture cannot reach the full level.
    return float(detail @ before) > max(min_contrast**2 * detail.size, needed)


class RepeatGuard:
    """Detects a serial device that keeps sending the same frame. A working converter always shows some noise."""

    def __init__(self, may_be_zero: bool) -> None:
        self.problem = ""
        self._may_be_zero = may_be_zero
        self._last = b""
        self._changed_s = 0.0

    def passes(self, rows: Rows) -> bool:
        last = rows.values[-1].tobytes()
        repeats = rows.values.tobytes() == self._last * len(rows.times)
        if not repeats or (self._may_be_zero and not rows.values.any()):
            self._changed_s = rows.times[-1]
        self._last = last
        stuck = rows.times[-1] - self._changed_s >= STUCK_S
        self.problem = f"The device {STUCK} set of values. Check its sensor, and restart it." if stuck else ""
        return not stuck
