"""The levels that a drop in breathing is measured against."""

from bisect import bisect_left
from math import inf, nan
from typing import NamedTuple

from sleepmon.dsp.robust import RunningQuantiles
from sleepmon.scoring.seconds import WINDOW_S, Second

SPAN_S = 120
"""The AASM takes its baseline from the two minutes before an event."""
MIN_S = 15
"""A few breaths are needed before there is a baseline at all."""
RANK = 0.8
"""In unsteady breathing the AASM takes the largest breaths. A quantile does so too, and one sigh does not lift it."""
STEADY_RATIO = 1.5
"""Breathing is steady while its larger breaths are within this ratio of its smaller ones."""
STEADY_KEPT_S = 600
"""How long the size of steady breathing is remembered through unsteady breathing."""


class Levels(NamedTuple):
    """Excursions of the breathing before a drop. NaN is not known."""

    high: float
    """The larger breaths: the baseline."""
    low: float
    """The smaller breaths, leaving out pauses."""
    steady: float
    """The last steady breathing, if that was not long ago."""
    effort: float


class EventBaseline:
    """Running quantiles of the last `SPAN_S` seconds that it was given."""

    def __init__(self) -> None:
        self.high = self._steady = self.effort = nan
        self._steady_s = -inf
        self.renew()

    def add(self, second: Second) -> None:
        excursions, efforts = self._excursions, self._efforts
        if second.excursion > 0:
            self._sizes.add(self._size(second))
            excursions.add(second.excursion)
            if excursions.count >= MIN_S:
                self.high = excursions.quantile(RANK)
            if excursions.count == SPAN_S and self.high < STEADY_RATIO * excursions.quantile(1 - RANK):
                self._steady, self._steady_s = excursions.quantile(0.5), second.vitals.time_s
        if second.effort >= 0:
            efforts.add(second.effort)
            if efforts.count >= MIN_S:
                self.effort = efforts.quantile(RANK)

    def levels(self, now_s: float, apnea_depth: float) -> Levels:
        ordered = self._sizes.ordered
        paused = bisect_left(ordered, apnea_depth * self.high)
        low = ordered[paused + int((1 - RANK) * (len(ordered) - paused))] if len(ordered) >= MIN_S else nan
        outgrown = low > STEADY_RATIO * self._steady
        steady = nan if outgrown or now_s - self._steady_s > STEADY_KEPT_S else self._steady
        return Levels(self.high, low, steady, self.effort)

    def renew(self) -> None:
        """Start afresh, as the signal may have a new scale. The old levels stand until there are new ones."""
        self._excursions, self._sizes, self._efforts = (RunningQuantiles(SPAN_S) for _ in range(3))
        self._last_excursion = 0.0

    def _size(self, second: Second) -> float:
        """One window can miss the top or the bottom of a breath that is longer than it. Two in a row seldom do."""
        before, self._last_excursion = self._last_excursion, second.excursion
        rate = second.vitals.breathing_rate
        return max(before, second.excursion) if rate and 60 / rate > WINDOW_S else second.excursion
