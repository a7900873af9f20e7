"""Timestamps for live samples, which arrive late, unevenly and in batches."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from sleepmon.core.samples import Floats

MAX_LAG_S = 1.1
"""No timestamp is further behind the clock than this, because the vitals do not wait for older samples."""
_PERIOD_MEMORY_S = 30.0
_SETTLING_S = 5.0
_MIN_STEP_S = 1e-6
# Samples this much later than their period predicts follow a gap or a change of rate, not a delay.
_GAP_LAG_S = 0.8
# A device's clock may claim this much more time than has passed here, as the delay of a link varies.
_CLOCK_SLACK_S = 0.3
# A step of the device's clock under this share of the usual one counts as standing still.
_MIN_STEP_SHARE = 0.05


class _PeriodEstimate:
    """Estimates the local seconds per unit that a device counts, with exponential forgetting."""

    def __init__(self) -> None:
        self.seconds = self._units = 0.0
        self.batches = 0

    def add(self, elapsed_s: float, units: float) -> None:
        decay = math.exp(-elapsed_s / _PERIOD_MEMORY_S)
        self.seconds, self._units = self.seconds * decay + elapsed_s, self._units * decay + units
        self.batches += 1

    @property
    def unit_s(self) -> float:
        return self.seconds / self._units if self._units else 0.0


class Timestamper:
    """Timestamps samples with the device's spacing, at the rate and offset of the local clock.

    The length of a device's tick is always measured, since streams misstate their frame rate and crystals drift. The
    device's clock is used only after it has agreed with the arrival times for some seconds. Until then, and again after
    each wrap, restart or stray timestamp, samples are spaced evenly.
    """

    def __init__(self, rate_hz: float = 0.0) -> None:
        self._period_s = 1 / rate_hz if rate_hz else 0.0
        self._last_s = self._arrived_s = -math.inf
        self._last_ticks = math.nan
        self._sample_period = _PeriodEstimate()
        self._tick_period: _PeriodEstimate | None = None

    def stamp(self, now_s: float, count: int, ticks: Sequence[float] | None = None) -> Floats:
        """Return strictly rising times for `count` samples that have just arrived.

        Stale samples get none, so the result may be shorter, and then applies to the last samples.
        """
        elapsed_s, self._arrived_s = now_s - self._arrived_s, now_s
        times = self._extrapolate(now_s, elapsed_s, count, ticks)
        self._last_ticks = ticks[-1] if ticks else math.nan
        if times is None:
            self._sample_period, self._tick_period = _PeriodEstimate(), None
            period_s = self._period_s or min(elapsed_s, MAX_LAG_S) / count
            times = now_s - period_s * np.arange(count - 1, -1, -1)
        usable = (times >= now_s - MAX_LAG_S) & (np.diff(times, prepend=-math.inf) > 0)
        times = times[usable & (times >= self._last_s + _MIN_STEP_S)]
        if len(times):
            self._last_s = float(times[-1])
        return times

    def _extrapolate(self, now_s: float, elapsed_s: float, count: int, ticks: Sequence[float] | None) -> Floats | None:
        """Continue from the last timestamp, slewing to the local clock. Return None at the start and after a gap."""
        period = self._sample_period
        if math.isinf(elapsed_s) or (period.batches and elapsed_s > MAX_LAG_S + 2 * self._period_s):
            return None
        period.add(elapsed_s, count)
        self._period_s = period.unit_s
        steps_s = self._clock_steps(now_s, elapsed_s, ticks) if ticks else None
        offsets_s = self._period_s * np.arange(1, count + 1) if steps_s is None else steps_s.cumsum()
        span_s = float(offsets_s[-1])
        lag_s = now_s - self._last_s - span_s
        if lag_s > _GAP_LAG_S or not span_s:
            return None
        gain = 1.0 if lag_s < 0 else min(1.0, max(elapsed_s / _SETTLING_S, 1 / period.batches))
        return np.minimum(self._last_s + offsets_s / span_s * (span_s + gain * lag_s), now_s)

    def _clock_steps(self, now_s: float, elapsed_s: float, ticks: Sequence[float]) -> Floats | None:
        """Return the seconds between samples by the device's clock, or None while that clock is not trusted."""
        period = self._tick_period
        steps = [later - earlier for earlier, later in pairwise([self._last_ticks, *ticks])]
        if period is None:  # These steps are left out, as one may be the way back from a stray stamp.
            self._tick_period = _PeriodEstimate()
            return None
        agrees = all(1e-12 < step < 1e18 for step in steps)
        if agrees and period.unit_s:
            too_long = sum(steps) * period.unit_s > now_s - self._last_s + _CLOCK_SLACK_S
            agrees = not too_long and min(steps) * period.unit_s > _MIN_STEP_SHARE * self._period_s
        if not agrees:
            self._tick_period = None
            return None
        period.add(elapsed_s, sum(steps))
        return np.array(steps) * period.unit_s if period.seconds >= _SETTLING_S else None
