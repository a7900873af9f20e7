"""Candidates for breaths: the swings of the smoothed trace that have the size and the form of one."""

from math import sqrt

import numpy as np

from sleepmon.vitals.breathing.shape import Swing, measure
from sleepmon.vitals.breathing.swings import Zigzag
from sleepmon.vitals.breathing.trace import GRID_HZ, Trace, kernel
from sleepmon.vitals.breathing.usual import Usual

HEART_REACH = 7
"""Cells. Smoothing this wide takes out the heartbeat, and leaves breathing that suddenly quickens."""
WANTED_DEVIATIONS = 18.0
"""A noisy signal is smoothed further, until a breath is this high over its noise or the period forbids more."""
SLOW_SOURCE_HZ = 2.5
"""A slower source is smooth already, and its jitter cannot be told from its breathing."""
LEAST_SPAN_S = 4.0
"""A rise, a top and a fall may each take a period, or this long."""


class SwingFinder:
    """Smooths the trace from a cell on, to suit the usual breath, and measures each peak."""

    def __init__(self, trace: Trace, usual: Usual, start: int) -> None:
        self.start = start
        self._trace, self._usual = trace, usual
        self._cell = self._peak = start
        self._zigzag = Zigzag()
        self._reach = self._choose_reach(GRID_HZ)

    def find(self, end: int, least: float) -> list[Swing]:
        """The swings that the cells before `end` settle, of those that rise and fall by `least`."""
        reach = self._reach
        start, stop = max(self._cell, self.start + reach), end - reach
        if stop <= start:
            return []
        self._cell = stop
        turns = self._zigzag.follow(self._smooth(start, stop), start, least)
        swings = [swing for cell, is_peak in turns if is_peak and (swing := self._measure(cell, stop))]
        swings = [swing for swing in swings if swing.rise > least]
        if swings:
            self._reach = self._choose_reach(swings[-1].rate_hz)
        return swings

    def white_noise(self, jitter: float, rate_hz: float = GRID_HZ) -> float:
        """The deviation that white noise keeps through the smoothing."""
        return jitter / sqrt(max(4 / 3 * (self._reach + 1) * rate_hz / GRID_HZ, 1))

    def range_before(self, swing: Swing, seconds: int) -> float:
        """How far the smoothed trace ranged in the seconds before a swing: infinite if they were not seen.

        A period is left out in between, because where inhaling points down a breath begins with the fall.
        """
        stop = round((swing.start_s - self._usual.period_s) * GRID_HZ)
        start = stop - seconds * GRID_HZ
        if start - self._reach < self.start:
            return np.inf
        smooth = self._smooth(start, stop)
        return max(smooth) - min(smooth)

    def _smooth(self, start: int, stop: int) -> list[float]:
        reach = self._reach
        return np.correlate(self._trace.breathing(start - reach, stop + reach), kernel(reach)).tolist()

    def _choose_reach(self, rate_hz: float) -> int:
        if rate_hz < SLOW_SOURCE_HZ:
            return 1
        period = self._usual.period_s * GRID_HZ
        for_noise = 3 / 4 * (WANTED_DEVIATIONS * self._usual.jitter / self._usual.size) ** 2
        return max(round(min(max(min(period / 4, HEART_REACH), for_noise), period / 3)) - 1, 1)

    def _measure(self, peak: int, stop: int) -> Swing | None:
        span = round(max(self._usual.period_s, LEAST_SPAN_S) * GRID_HZ)
        start = max(peak - span, self._peak, self.start + self._reach)
        self._peak = peak
        if stop - peak > span + GRID_HZ or start >= peak:
            return None
        swing = measure(self._trace, start, peak, min(stop, peak + span), self._reach)
        return swing if swing and not swing.opposed and swing.top_s * GRID_HZ <= span else None
