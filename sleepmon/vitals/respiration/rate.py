"""The breathing rate, from an unbroken run of breaths."""

from collections import deque
from math import inf
from statistics import median

WINDOW_S = 22.0
"""The rate is the mean over this long, or over three intervals if they are longer."""
MISSED = 1.75
"""An interval this many times the median holds a missed breath or a short pause, and says nothing of the rate."""
HOLD_S = 30.0
"""A run with no sure breath for this long has no rate."""


class BreathRun:
    """Breaths with no pause, movement or gap between them."""

    def __init__(self) -> None:
        self.last_s = self.supported_s = -inf
        """The run's last breath, and the last time that one was sure enough to support a rate."""
        self.unstable = False
        self._intervals: deque[float] = deque()
        self._rate: float | None = None

    def add(self, time_s: float) -> None:
        intervals, interval_s, self.last_s = self._intervals, time_s - self.last_s, time_s
        if interval_s == inf:
            return
        intervals.append(interval_s)
        while len(intervals) > 3 and sum(intervals) > WINDOW_S:
            intervals.popleft()
        limit = MISSED * median(intervals)
        kept = [interval for interval in intervals if interval < limit]
        self._rate = 60 * len(kept) / sum(kept)

    def rate(self, now_s: float) -> float | None:
        return self._rate if now_s - self.supported_s < HOLD_S else None
