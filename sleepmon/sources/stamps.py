"""Times for live samples, which arrive late, unevenly and in batches."""

import math
from collections.abc import Sequence

import numpy as np

from sleepmon.samples import Floats

MAX_LAG_S = 1.1
"""No sample is stamped further behind the clock than this. The vitals do not wait for older ones."""
_PACE_MEMORY_S = 30.0
_SETTLING_S = 5.0
_LEAST_STEP_S = 1e-6
# Samples this much later than their pace predicts follow a gap or a change of rate, not a delay.
_GAP_LAG_S = 0.8
# A step of the device's clock this many times the usual one is a restart or a corrupt number.
_WILD_STEP = 50


class Stamper:
    """Keeps the spacing that the device gives its samples, and the pace and the offset of our own clock.

    The length of a device's tick is measured, never trusted: streams misstate their frame rate, and crystals drift. A
    device with no clock ticks once a sample.
    """

    def __init__(self, rate_hz: float = 0.0) -> None:
        self._period_s = 1 / rate_hz if rate_hz else 0.0
        self._last_s = self._arrived_s = -math.inf
        self._last_ticks = math.nan
        self._usual_step = 0.0
        self._seconds = self._steps = 0.0
        self._batches = self._doubts = 0

    def stamp(self, now_s: float, count: int, ticks: Sequence[float] | None = None) -> Floats:
        """Strictly rising times for the last of `count` samples that have just arrived. Stale ones get none."""
        steps = np.ones(count) if ticks is None else np.array([self._step(tick) for tick in ticks])
        elapsed_s, self._arrived_s = now_s - self._arrived_s, now_s
        times = self._follow(now_s, elapsed_s, steps)
        if times is None:
            self._seconds = self._steps = self._batches = 0
            period_s = self._period_s or min(elapsed_s, MAX_LAG_S) / count
            times = now_s - period_s * np.arange(count - 1, -1, -1)
        usable = (times >= now_s - MAX_LAG_S) & (np.diff(times, prepend=-math.inf) > 0)
        times = times[usable & (times >= self._last_s + _LEAST_STEP_S)]
        if len(times):
            self._last_s = float(times[-1])
        return times

    def _follow(self, now_s: float, elapsed_s: float, steps: Floats) -> Floats | None:
        """Go on from the last stamp, drawn gently towards the clock. None at the start and after a gap."""
        if math.isinf(elapsed_s) or (self._batches and elapsed_s > MAX_LAG_S + 2 * self._period_s):
            return None
        total = float(steps.sum())
        kept = math.exp(-elapsed_s / _PACE_MEMORY_S)
        self._seconds, self._steps = self._seconds * kept + elapsed_s, self._steps * kept + total
        self._batches += 1
        span_s = total * self._seconds / self._steps
        self._period_s = span_s / len(steps)
        lag_s = now_s - self._last_s - span_s
        if lag_s > _GAP_LAG_S:
            return None
        pull = 1.0 if lag_s < 0 else min(1.0, max(elapsed_s / _SETTLING_S, 1 / self._batches))
        return np.minimum(self._last_s + steps.cumsum() * ((span_s + pull * lag_s) / total), now_s)

    def _step(self, ticks: float) -> float:
        """How far the device's clock has moved. Where it has wrapped, restarted or stood still, the usual step."""
        step, self._last_ticks = ticks - self._last_ticks, ticks
        if not 1e-12 < step < 1e18:
            return self._usual_step or 1.0
        usual = self._usual_step
        if not usual / _WILD_STEP < step < usual * _WILD_STEP:
            return self._doubt(step)
        self._doubts = 0
        self._usual_step += 0.1 * (step - usual)
        return step

    def _doubt(self, step: float) -> float:
        """One wild step is ignored. Several in a row, or the very first, set the scale of the clock."""
        self._doubts += 1
        if not self._usual_step or self._doubts > 3:
            self._steps *= step / (self._usual_step or 1.0)
            self._usual_step = step
        return self._usual_step
