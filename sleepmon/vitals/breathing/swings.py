"""Turning points: the rises and falls of a smoothed signal that pass a threshold."""

from collections.abc import Iterable
from math import inf


class Zigzag:
    """Finds alternate troughs and peaks. Each is known once the signal has come back from it by the threshold."""

    def __init__(self, rising: bool = False) -> None:
        self.rising = rising
        self.cell = 0
        """Where the extreme so far lies."""
        self._extreme = -inf if rising else inf

    def follow(self, values: Iterable[float], start: int, threshold: float) -> list[tuple[int, bool]]:
        """Take the cells from `start` on. Give each turning point settled by them, and whether it is a peak."""
        turns = []
        rising, extreme, at = self.rising, self._extreme, self.cell
        for cell, value in enumerate(values, start):
            back = extreme - value if rising else value - extreme
            if back < 0:
                extreme, at = value, cell
            elif back > threshold:
                turns.append((at, rising))
                rising, extreme, at = not rising, value, cell
        self.rising, self._extreme, self.cell = rising, extreme, at
        return turns
