"""Following breathing that has been found, breath by breath."""

from math import inf, sqrt

import numpy as np

from sleepmon.model import Breath
from sleepmon.vitals.breathing.context import Context
from sleepmon.vitals.breathing.noise import strongest_peak
from sleepmon.vitals.breathing.rhythm import RATE_SLACK
from sleepmon.vitals.breathing.settings import BreathingSettings
from sleepmon.vitals.breathing.shape import Swing, measure
from sleepmon.vitals.breathing.swings import Zigzag
from sleepmon.vitals.breathing.trace import GRID_HZ, Trace, kernel
from sleepmon.vitals.breathing.usual import Usual

LEAST_SHARE = 0.22
"""A breath rises and falls by this share of the usual one. Smaller ones must be found as a rhythm of their own."""
RESUMING_SHARE = 0.4
"""The same, after a movement, a gap or a long pause."""
LONG_PAUSE_S = 30.0
"""After this, noise has had many chances, so one swing alone is not believed."""
DRIFT_DEVIATIONS = 4.5
WHITE_DEVIATIONS = 9.0
"""Rises that drifting and white noise do not reach in hours."""
HOLDING_NATS = 8.0
"""The evidence against rough noise that keeps a count going."""
SLOW_SOURCE_HZ = 2.5
"""A slower source cannot tell jitter from breathing, so its swings are judged by size alone."""


class Follower:
    """Turns the swings of a trace into breaths. A swing in doubt waits, and counts if what follows bears it out."""

    def __init__(self, settings: BreathingSettings, context: Context, trace: Trace, usual: Usual) -> None:
        self.usual = usual
        self.last_s = -inf
        """The latest breath since the count was last broken."""
        self._settings, self._context, self._trace = settings, context, trace
        self._reach = 1
        self._zigzag = Zigzag()
        self._start = self._cell = self._peak = 0
        self._proven_s = -inf
        self._waiting: list[Swing] = []

    @property
    def longest_interval_s(self) -> float:
        """Breaths further apart have a pause between them."""
        return max(self._settings.pause_s, 1.6 * self.usual.period_s)

    @property
    def clarity(self) -> float:
        """0 to 1: a half where the usual breath just clears the noise."""
        return 1 / (1 + WHITE_DEVIATIONS * self.usual.jitter / sqrt(4 * (self._reach + 1) / 3) / self.usual.size)

    def restart(self, cell: int, proven_s: float = -inf) -> None:
        """Count afresh from a cell. Swings up to `proven_s` are part of a rhythm that has been tested already."""
        self._start = self._cell = self._peak = cell
        self._zigzag = Zigzag()
        self._waiting = []
        self._proven_s, self.last_s = proven_s, -inf
        self._choose_reach()

    def follow(self, end: int) -> list[Breath]:
        """The breaths that the cells before `end` settle."""
        reach = self._reach
        start, stop = max(self._cell, self._start + reach), end - reach
        if stop <= start:
            return []
        smooth = np.correlate(self._trace.breathing(start - reach, end), kernel(reach)).tolist()
        self._cell = stop
        breaths = []
        for cell, is_peak in self._zigzag.follow(smooth, start, LEAST_SHARE * self.usual.size):
            if is_peak:
                breaths += self._weigh_peak(cell, stop, end)
        if breaths:
            self._choose_reach()
        return breaths

    def _choose_reach(self) -> None:
        """Smooth away the heartbeat, and as much more as the noise calls for and the period allows."""
        period = self.usual.period_s * GRID_HZ
        for_noise = 0.75 * (2 * WHITE_DEVIATIONS * self.usual.jitter / self.usual.size) ** 2
        self._reach = max(round(min(max(min(period / 5, 7), for_noise), period / 3)) - 1, 1)

    def _weigh_peak(self, peak: int, stop: int, end: int) -> list[Breath]:
        span = round(max(self.usual.period_s, 4.0) * GRID_HZ)
        start = max(peak - span, self._peak, self._start + self._reach)
        self._peak = peak
        if stop - peak > span + GRID_HZ or start >= peak:
            return []
        swing = measure(self._trace, start, peak, min(stop, peak + span), self._reach)
        if swing is None or swing.opposed or swing.rise < LEAST_SHARE * self.usual.size:
            return []
        if swing.top_s * GRID_HZ > span:
            return []
        return self._weigh(swing, end)

    def _weigh(self, swing: Swing, end: int) -> list[Breath]:
        since_s = swing.time_s - self.last_s
        waiting = self._waiting = [w for w in self._waiting if swing.time_s - w.time_s < self.longest_interval_s]
        if swing.time_s <= self._proven_s:
            return self._accept([swing])
        if since_s > LONG_PAUSE_S:
            if waiting and self._resumes(waiting[-1], swing):
                return self._accept([waiting[-1], swing])
        elif self._is_breath(swing, end):
            return self._accept([*waiting, swing] if since_s < self.longest_interval_s + 2 else [swing])
        waiting.append(swing)
        return []

    def _resumes(self, first: Swing, second: Swing) -> bool:
        """Two clean, full swings in a row, at a pace that is not the heart's."""
        return second.time_s - first.time_s > 60 / self._settings.max_rate * RATE_SLACK and all(
            swing.rise > RESUMING_SHARE * self.usual.size and self._is_clean(swing) and not self._twitched(swing)
            for swing in (first, second)
        )

    def _is_breath(self, swing: Swing, end: int) -> bool:
        previous_s = self._waiting[-1].time_s if self._waiting else self.last_s
        pace = (swing.time_s - previous_s) / self.usual.period_s
        on_time = 0.6 < pace < 1.5
        if swing.time_s - previous_s < 60 / self._settings.max_rate and swing.rise < RESUMING_SHARE * self.usual.size:
            return False
        if self._twitched(swing):
            return on_time and self._rhythm_holds(end)
        if self._is_clean(swing):
            return True
        if self._clears_white_noise(swing):
            return self._rhythm_holds(end) or self._breaks_a_calm(swing)
        return on_time and self._rhythm_holds(end)

    def _twitched(self, swing: Swing) -> bool:
        return self._context.twitches.last(swing.time_s + 0.5) >= swing.start_s - 0.5

    def _is_clean(self, swing: Swing) -> bool:
        """Too high for a random walk that is as jagged as it is."""
        if swing.rate_hz < SLOW_SOURCE_HZ:
            return True
        steps = max((swing.time_s - swing.start_s) * swing.rate_hz, 1)
        return swing.rise > DRIFT_DEVIATIONS * swing.jitter * sqrt(3 * steps)

    def _clears_white_noise(self, swing: Swing) -> bool:
        averaged = max(4 * (self._reach + 1) / 3 * swing.rate_hz / GRID_HZ, 1)
        return swing.rise > WHITE_DEVIATIONS * swing.jitter / sqrt(averaged)

    def _breaks_a_calm(self, swing: Swing) -> bool:
        """Far higher than anything in the seconds before it, which show the noise as it is."""
        end = round(swing.start_s * GRID_HZ) - self._reach
        start = end - 5 * GRID_HZ
        if start < self._start:
            return False
        return swing.rise > 3 * float(np.ptp(np.correlate(self._trace.breathing(start, end), kernel(self._reach))))

    def _rhythm_holds(self, end: int) -> bool:
        """Does the spectrum of the last few periods, or of more in a noisy signal, still have the breathing's peak?"""
        rate_hz = 1 / self.usual.period_s
        for periods in (3.5, 8):
            seconds = min(max(periods * self.usual.period_s, 8), 60)
            start = max(end - round(seconds) * GRID_HZ, self._start)
            values = self._trace.breathing(start, end)
            peak = strongest_peak(values, self._trace.rate_hz(start, end), 0.7 * rate_hz, 1.6 * rate_hz)
            if peak is not None and peak.over_rough > HOLDING_NATS:
                return True
        return False

    def _accept(self, swings: list[Swing]) -> list[Breath]:
        breaths = []
        for swing in swings:
            interval_s = swing.time_s - self.last_s
            paused = interval_s > self.longest_interval_s
            self.usual.learn(swing.volume, swing.jitter, None if paused else interval_s)
            breaths.append(Breath(swing.time_s, self.usual.period_s if paused else interval_s, swing.volume))
            self.last_s = swing.time_s
        self._waiting = []
        return breaths
