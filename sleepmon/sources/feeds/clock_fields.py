"""Telling a clock or a counter from the signals beside it, in lines that have no labels."""

import numpy as np
from numpy.typing import NDArray

from sleepmon.core.samples import Floats

FIRST_WINDOW_S = 3.0
"""While any field could be a clock, the first lines are held back for this long."""
EXTENDED_WINDOW_S = 5.0
"""They are held for this long if every field rises, as belts do during a slow breath."""
WINDOW_S = 10.0
"""The length of each later window. No breath rises for this long."""
# Two rises are enough for a clock of whole seconds. More are needed after a fall, as a quiet input flickers.
_MIN_RISES = 2
# A clock falls only when it wraps or restarts.
_MAX_FALL_SHARE = 0.02


class ClockFields:
    """Classifies a field as a clock while it rises and almost never falls.

    The first decision uses a short window, so that the start is not delayed. After that a field stops being a clock as
    soon as it falls, and becomes one only by rising at nearly every line of a long window.
    """

    def __init__(self) -> None:
        self._begin(0, 0.0)

    def _begin(self, width: int, now_s: float) -> None:
        self._last, self._last_s, self._first_window_s = np.zeros((0, width)), now_s, FIRST_WINDOW_S
        self._clocks: NDArray[np.bool_] | None = None
        self._start_window()

    def _start_window(self) -> None:
        self._observed_s, self._steps = 0.0, 0
        self._rises, self._falls = np.zeros((2, self._last.shape[1]), int)

    def find(self, now_s: float, values: Floats) -> list[int] | None:
        """Return the columns of these lines that are clocks, or None while it is too early to tell."""
        if values.shape[1] != self._last.shape[1]:
            self._begin(values.shape[1], now_s)
        self._count(now_s, values)
        steady = self._falls <= 1 + _MAX_FALL_SHARE * self._rises
        rising = steady & (self._rises >= _MIN_RISES * (1 + 2 * self._falls))
        if self._clocks is None:
            if rising.all() and self._observed_s >= FIRST_WINDOW_S:
                self._first_window_s = EXTENDED_WINDOW_S
            if steady.size > 1 and steady.any() and self._observed_s < self._first_window_s:
                return None
            self._clocks = self._decide(rising)
        elif self._observed_s >= WINDOW_S:
            self._clocks = self._decide(rising & (self._clocks | (self._rises >= 0.9 * self._steps)))
        else:
            self._clocks &= steady
        return np.flatnonzero(self._clocks).tolist()

    def _count(self, now_s: float, values: Floats) -> None:
        lines = np.concatenate([self._last, values])
        self._steps += len(lines) - 1
        self._rises += (lines[1:] > lines[:-1]).sum(axis=0)
        self._falls += (lines[1:] < lines[:-1]).sum(axis=0)
        self._observed_s += min(now_s - self._last_s, 1.0)  # Time without lines shows nothing.
        self._last, self._last_s = values[-1:], now_s

    def _decide(self, rising: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Start a new window and return the clocks. If every field rises none is a clock, as one must be a value."""
        self._start_window()
        return rising & ~rising.all()
