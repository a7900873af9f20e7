"""Telling a clock or a counter from the signals beside it, in lines that have no labels."""

import numpy as np
from numpy.typing import NDArray

from sleepmon.core.samples import Floats

FIRST_LOOK_S = 3.0
"""While a field may be a clock, the first lines are held back for this long."""
LONGER_LOOK_S = 5.0
"""And for this long if every field rises, as belts do in a slow breath."""
SURE_S = 10.0
"""No breath rises for so long."""
# Enough for a clock of whole seconds. After a fall it takes more, as a quiet input flickers up and down.
_LEAST_RISES = 2
# A clock falls only when it wraps or restarts.
_MOST_FALLS = 0.02


class ClockFields:
    """A field is a clock while it rises and next to never falls.

    At first a short look decides, so that the start is not delayed. After that a field loses its place as a clock as
    soon as it falls, and gains it only by rising at nearly every line through a long look.
    """

    def __init__(self) -> None:
        self._begin(0, 0.0)

    def _begin(self, width: int, now_s: float) -> None:
        self._last, self._last_s, self._first_look_s = np.zeros((0, width)), now_s, FIRST_LOOK_S
        self._clocks: NDArray[np.bool_] | None = None
        self._look_again()

    def _look_again(self) -> None:
        self._looked_s, self._steps = 0.0, 0
        self._rises, self._falls = np.zeros((2, self._last.shape[1]), int)

    def find(self, now_s: float, values: Floats) -> list[int] | None:
        """The columns of these lines that are clocks. None while it is too early to say."""
        if values.shape[1] != self._last.shape[1]:
            self._begin(values.shape[1], now_s)
        self._count(now_s, values)
        steady = self._falls <= 1 + _MOST_FALLS * self._rises
        rising = steady & (self._rises >= _LEAST_RISES * (1 + 2 * self._falls))
        if self._clocks is None:
            if rising.all() and self._looked_s >= FIRST_LOOK_S:
                self._first_look_s = LONGER_LOOK_S
            if steady.size > 1 and steady.any() and self._looked_s < self._first_look_s:
                return None
            self._clocks = self._decide(rising)
        elif self._looked_s >= SURE_S:
            self._clocks = self._decide(rising & (self._clocks | (self._rises >= 0.9 * self._steps)))
        else:
            self._clocks &= steady
        return np.flatnonzero(self._clocks).tolist()

    def _count(self, now_s: float, values: Floats) -> None:
        lines = np.concatenate([self._last, values])
        self._steps += len(lines) - 1
        self._rises += (lines[1:] > lines[:-1]).sum(axis=0)
        self._falls += (lines[1:] < lines[:-1]).sum(axis=0)
        self._looked_s += min(now_s - self._last_s, 1.0)  # Time without lines shows nothing.
        self._last, self._last_s = values[-1:], now_s

    def _decide(self, rising: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Some field must be left as a value."""
        self._look_again()
        return rising & ~rising.all()
