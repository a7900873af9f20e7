"""One channel of a waveform source: its outliers removed, and its faults found."""

from math import isnan, sqrt
from typing import NamedTuple

import numpy as np

from sleepmon.core.model import SILENT_S, STUCK, STUCK_S
from sleepmon.core.samples import Floats
from sleepmon.dsp.filters import trailing_median
from sleepmon.sensors.waveform.movement import MovementDetector
from sleepmon.sensors.waveform.seconds import Seconds

MEDIAN_SAMPLES = 5
OUTLIER_STEPS = 12.0
"""A reading is an outlier if it is this many typical steps from the median of the last few."""
STEP_MEMORY_S = 120
"""The typical step from one reading to the next is averaged over this long."""
MISSING, REPEATING = "gives no values", f"{STUCK} value"


class Conditioned(NamedTuple):
    """A block of one channel. The lists have an entry for each second."""

    values: Floats
    """NaN where a reading is missing, and while the channel is stuck."""
    means: list[float]
    changes: Floats
    """Each value less the mean of the second before: this removes offset and drift, and keeps breathing of any rate."""
    powers: list[float]
    """The mean square of the changes."""
    activity: list[float]
    """Their size, as a share of the level that this channel's breathing seldom passes."""
    moving: list[bool]
    faults: list[str]
    """`MISSING`, `REPEATING` or empty."""


class Channel:
    """Carries what it needs from one block to the next."""

    def __init__(self) -> None:
        self._movement = MovementDetector()
        self._recent: Floats = np.empty(0)
        self._step, self._steps_seen = 0.0, 0
        self._mean = np.nan
        self._heard_s = self._changed_s = np.nan

    def condition(self, values: Floats, seconds: Seconds) -> Conditioned:
        known = np.isfinite(values)
        values, steps = values.copy(), np.full(values.size, np.nan)
        if known.any():
            past = self._recent if self._recent.size else np.full(MEDIAN_SAMPLES - 1, values[known][0])
            readings = np.concatenate((past, values[known]))
            self._recent = readings[1 - MEDIAN_SAMPLES :]
            medians = values.copy()
            medians[known] = trailing_median(readings, MEDIAN_SAMPLES)
            steps[known] = np.abs(np.diff(readings[MEDIAN_SAMPLES - 2 :]))
            outliers = np.abs(values - medians) > OUTLIER_STEPS * seconds.spread(self._typical_steps(steps, seconds))
            values[outliers] = medians[outliers]
        faults = self._faults(seconds.last_times(known), seconds.last_times(steps > 0), seconds.ends)
        if REPEATING in faults:
            values[seconds.spread([fault == REPEATING for fault in faults])] = np.nan
        means = seconds.means(values)
        changes = values - seconds.spread(np.concatenate(((self._mean,), means[:-1])))
        self._mean = means[-1]
        powers, moving, activity = seconds.means(changes * changes).tolist(), [], []
        for size in map(sqrt, powers):
            moving.append(self._movement.is_moving(size))
            activity.append(size / self._movement.level if self._movement.level else 0.0)
        return Conditioned(values, means.tolist(), changes, powers, activity, moving, faults)

    def _typical_steps(self, steps: Floats, seconds: Seconds) -> list[float]:
        """The typical step before each second. Outliers hardly raise it, and a flat line does not lower it."""
        typical = []
        for step in seconds.means(np.sqrt(steps)).tolist():
            typical.append(self._step**2 or np.inf)
            if step > 0:
                self._steps_seen += 1
                bounded = min(step, 2 * self._step) if self._step else step
                self._step += (bounded - self._step) / min(self._steps_seen, STEP_MEMORY_S)
        return typical

    def _faults(self, heard: Floats, changed: Floats, ends: Floats) -> list[str]:
        """The arguments are the times of each second's last reading, last change of value, and last sample."""
        if isnan(self._heard_s):
            self._heard_s = self._changed_s = ends[0]
        heard = np.maximum.accumulate(np.maximum(heard, self._heard_s))
        changed = np.maximum.accumulate(np.maximum(changed, self._changed_s))
        self._heard_s, self._changed_s = heard[-1], changed[-1]
        return np.where(ends - heard >= SILENT_S, MISSING, np.where(ends - changed >= STUCK_S, REPEATING, "")).tolist()
