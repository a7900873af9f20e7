"""The level that a fall in breathing is measured against."""

from bisect import bisect_left, insort
from collections import deque
from math import nan

SPAN_S = 120
"""The AASM takes its baseline from the two minutes before an event."""
LEAST_S = 15
"""A few breaths are needed before there is a baseline at all."""
RANK = 0.6
"""A little above the middle: a sigh does not lift it, and in unsteady breathing it leans to the larger breaths."""


class Baseline:
    """A running quantile of the last `SPAN_S` values. `level` is NaN until there are enough."""

    def __init__(self) -> None:
        self.level = nan
        self._by_age: deque[float] = deque()
        self._by_size: list[float] = []

    def add(self, value: float) -> None:
        self._by_age.append(value)
        insort(self._by_size, value)
        if len(self._by_age) > SPAN_S:
            del self._by_size[bisect_left(self._by_size, self._by_age.popleft())]
        if len(self._by_age) >= LEAST_S:
            self.level = self._by_size[int(RANK * len(self._by_size))]

    def renew(self) -> None:
        """Start afresh. The old level stands until there is a new one."""
        self._by_age.clear()
        self._by_size.clear()
