"""Times for live samples, which arrive late, unevenly and in batches."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from sleepmon.core.samples import Floats

MAX_LAG_S = 1.1
"""No sample is stamped further behind the clock than this. The vitals do not wait for older ones."""
_PACE_MEMORY_S = 30.0
_SETTLING_S = 5.0
_LEAST_STEP_S = 1e-6
# Samples this much later than their pace predicts follow a gap or a change of rate, not a delay.
_GAP_LAG_S = 0.8
# A device's clock may claim this much more time than has passed here, as the delay of a link varies.
_CLOCK_SLACK_S = 0.3
# A step of the device's clock under this share of the usual one counts as standing still.
_LEAST_STEP_SHARE = 0.05


class _Pace:
    """Seconds of our own clock for each unit of something that a device counts, over the recent past."""

    def __init__(self) -> None:
        self.seconds = self._units = 0.0
        self.batches = 0

    def add(self, elapsed_s: float, units: float) -> None:
        kept = math.exp(-elapsed_s / _PACE_MEMORY_S)
        self.seconds, self._units = self.seconds * kept + elapsed_s, self._units * kept + units
        self.batches += 1

    @property
    def unit_s(self) -> float:
        return self.seconds / self._units if self._units else 0.0


class Stamper:
    """Keeps the spacing that the device gives its samples, and the pace and the offset of our own clock.

    The length of a device's tick is measured, never trusted: streams misstate their frame rate, and crystals drift.
    Its clock is followed only once it has agreed with the arrivals for some seconds. Until then, and again after each
    wrap, restart or stray stamp, samples are spaced evenly.
    """

    def __init__(self, rate_hz: float = 0.0) -> None:
        self._period_s = 1 / rate_hz if rate_hz else 0.0
        self._last_s = self._arrived_s = -math.inf
        self._last_ticks = math.nan
        self._sample_pace = _Pace()
        self._tick_pace: _Pace | None = None

    def stamp(self, now_s: float, count: int, ticks: Sequence[float] | None = None) -> Floats:
        """Strictly rising times for the last of `count` samples that have just arrived. Stale ones get none."""
        elapsed_s, self._arrived_s = now_s - self._arrived_s, now_s
        times = self._follow(now_s, elapsed_s, count, ticks)
        self._last_ticks = ticks[-1] if ticks else math.nan
        if times is None:
            self._sample_pace, self._tick_pace = _Pace(), None
            period_s = self._period_s or min(elapsed_s, MAX_LAG_S) / count
            times = now_s - period_s * np.arange(count - 1, -1, -1)
        usable = (times >= now_s - MAX_LAG_S) & (np.diff(times, prepend=-math.inf) > 0)
        times = times[usable & (times >= self._last_s + _LEAST_STEP_S)]
        if len(times):
            self._last_s = float(times[-1])
        return times

    def _follow(self, now_s: float, elapsed_s: float, count: int, ticks: Sequence[float] | None) -> Floats | None:
        """Go on from the last stamp, drawn gently towards the clock. None at the start and after a gap."""
        pace = self._sample_pace
        if math.isinf(elapsed_s) or (pace.batches and elapsed_s > MAX_LAG_S + 2 * self._period_s):
            return None
        pace.add(elapsed_s, count)
        self._period_s = pace.unit_s
        steps_s = self._clock_steps(now_s, elapsed_s, ticks) if ticks else None
        offsets_s = self._period_s * np.arange(1, count + 1) if steps_s is None else steps_s.cumsum()
        span_s = float(offsets_s[-1])
        lag_s = now_s - self._last_s - span_s
        if lag_s > _GAP_LAG_S or not span_s:
            return None
        pull = 1.0 if lag_s < 0 else min(1.0, max(elapsed_s / _SETTLING_S, 1 / pace.batches))
        return np.minimum(self._last_s + offsets_s / span_s * (span_s + pull * lag_s), now_s)

    def _clock_steps(self, now_s: float, elapsed_s: float, ticks: Sequence[float]) -> Floats | None:
        """The seconds from each sample to the next by the device's clock. None while that is not believed."""
        pace, steps = self._tick_pace, [later - earlier for earlier, later in pairwise([self._last_ticks, *ticks])]
        if pace is None:  # These steps are left out, as one may be the way back from a stray stamp.
            self._tick_pace = _Pace()
            return None
        agrees = all(1e-12 < step < 1e18 for step in steps)
        if agrees and pace.unit_s:
            too_long = sum(steps) * pace.unit_s > now_s - self._last_s + _CLOCK_SLACK_S
            agrees = not too_long and min(steps) * pace.unit_s > _LEAST_STEP_SHARE * self._period_s
        if not agrees:
            self._tick_pace = None
            return None
        pace.add(elapsed_s, sum(steps))
        return np.array(steps) * pace.unit_s if pace.seconds >= _SETTLING_S else None
