"""The breathing rate, from the times of breaths."""

from collections import deque
from statistics import median

WINDOW_S = 22.0
MISSED = 1.75
"""An interval this many times the median holds a missed breath or a short pause, and says nothing of the rate."""


class BreathingRate:
    """The mean rate of one unbroken run of breaths, over its last `WINDOW_S` or its last three intervals."""

    def __init__(self) -> None:
        self.rate: float | None = None
        self._intervals: deque[float] = deque()

    def add(self, interval_s: float) -> None:
        intervals = self._intervals
        intervals.append(interval_s)
        while len(intervals) > 3 and sum(intervals) > WINDOW_S:
            intervals.popleft()
        limit = MISSED * median(intervals)
        kept = [interval for interval in intervals if interval < limit]
        self.rate = 60 * len(kept) / sum(kept)
