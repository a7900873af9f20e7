"""The breathing rate, from the times of breaths."""

from collections import deque
from statistics import median

from sleepmon.model import Breath

WINDOW_S = 22.0
LEAST_INTERVALS = 2
AGREEING = 0.08
"""One interval is enough if it is this close to the period that the search found."""
MISSED = 1.75
"""An interval this many times the median holds a missed breath or a short pause, and says nothing of the rate."""


class Pace:
    """The mean rate of the latest unbroken run of breaths."""

    def __init__(self) -> None:
        self.rate: float | None = None
        self._last_s: float | None = None
        self._intervals: deque[float] = deque()
        self._period_s = 0.0

    def restart(self, period_s: float = 0.0) -> None:
        """Begin a new run, with the period of the rhythm that begins it if there is one."""
        self._intervals.clear()
        self._last_s = None
        self._period_s, self.rate = period_s, None

    def add(self, breath: Breath, longest_interval_s: float) -> None:
        intervals = self._intervals
        if self._last_s is not None:
            intervals.append(breath.time_s - self._last_s)
            if intervals[-1] > longest_interval_s:
                self.restart()
        self._last_s = breath.time_s
        while len(intervals) > LEAST_INTERVALS + 1 and sum(intervals) > WINDOW_S:
            intervals.popleft()
        if len(intervals) >= LEAST_INTERVALS or (intervals and abs(self._period_s / intervals[0] - 1) < AGREEING):
            limit = MISSED * median(intervals)
            kept = [interval for interval in intervals if interval < limit]
            self.rate = 60 * len(kept) / sum(kept)
