"""Movement and signs of life, from how much the load on the mat changes.

It takes each half second of patches, and gives the movement level, the activity index relative to quiet lying, and
whether a still load moves as a person does. After section 4.1 of Harada, "Body motion measurement with a pressure
sensor distribution bed". Departures: the index is taken between half-second means, because between single frames it
measures noise, and the share of low-frequency power is compared with that of white noise, not with a fixed figure.
"""

from collections import deque
from math import inf, log10, nan
from statistics import median

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.dsp.sinusoids import sinusoid_power
from sleepmon.dsp.trend import detrend
from sleepmon.sensors.pressure.history import MatWindow
from sleepmon.sensors.pressure.mat import STEP_S

QUIET_STEPS = 240
"""The reference is the mean index over this many steps of quiet lying, which is two minutes."""
ALIVE_LOG_RATIO = -0.5
"""An object's index is a power of ten below that of quiet lying, so a log ratio above this is a person."""
SLOW_HZ = 0.8
"""The paper's upper limit of low-frequency power."""
ALIVE_SHARE = 0.15
"""A person has this much more low-frequency share than white noise. The paper's weights had a share of 0.16-0.21, and
its stillest people 0.32-0.58."""
LARGE_SHARES = (0.03, 0.08)
"""The threshold of a large movement is kept between these shares of the weight, shifted within a second."""
LARGE_RATIO, SURE_RATIO = 8.0, 25.0
"""Within that range the threshold is the first of these times the baseline change. It is never more than the second,
because the weight may be mostly offset."""
REST_RATIO = 2.0
"""A change of up to this many times the baseline is breathing, and counts as no movement."""
SIGH_RATIO = 6.0
"""A change along the breathing pattern of up to this many times the baseline is a sigh, and is subtracted."""
BASELINE_S = 12.0
"""The baseline change is known after this long, which holds a few breaths."""


def activity_index(load: Floats, speed: Floats) -> Floats:
    """The paper's equation 1, an estimate of kinetic energy: the sum of each load times its squared rate of change."""
    return speed**2 @ load


def slow_share_over_noise(window: MatWindow, load: Floats) -> float:
    """The share of power under 0.8 Hz in the loaded patches, less that of white noise.

    A mat too slow to reach well past 0.8 Hz is split at half its range instead.
    """
    waves, lines = detrend(window.values, 3), window.times.size // 2
    slow = np.arange(1.0, min(round(SLOW_HZ * window.seconds), lines // 2) + 1)
    if not (power := waves.var(axis=0) @ load):
        return 0.0
    return float(sinusoid_power(waves.astype(np.float32), slow).sum(axis=0) @ load / power - slow.size / lines)


class ActivityMeter:
    """Measures the movement and the activity index at each step, against baselines learned during quiet breathing."""

    def __init__(self) -> None:
        self.movement = 0.0
        """The `movement` channel of `Signals`."""
        self.log_ratio = nan
        """log10 of the index over that of quiet lying. It is NaN until there has been quiet lying."""
        self._levels: deque[tuple[float, Floats]] = deque(maxlen=3)
        self._indices: deque[float] = deque(maxlen=20)
        self._quiet: deque[float] = deque(maxlen=QUIET_STEPS)
        self._changes: deque[float] = deque(maxlen=QUIET_STEPS)
        self._recent: deque[tuple[float, float]] = deque(maxlen=round(BASELINE_S / STEP_S) + 2)
        """The time and the size of the latest changes, whether the sleeper was quiet or not."""
        self._known, self._occupied_s = False, 0.0

    def add(self, new: MatWindow, load: Floats, weight: float, breath: Floats | None, *, breathing: bool) -> None:
        """Take a step. `weight` is 0 for an empty bed and infinite if unknown. `breath` is the pattern's shape.

        The baselines are learned only while `breathing`, so that an apnea does not lower them.
        """
        time_s, level = float(new.times.mean()), new.values.mean(axis=0)
        self._levels.append((time_s, level))
        shift = level - self._levels[0][1]
        self._recent.append((time_s, _total_change(shift)))
        if len(self._levels) < 3 or weight <= 0:
            self.movement, self.log_ratio = 0.0, nan
            return
        before_s, before = self._levels[-2]
        index = float(activity_index(load, (level - before) / (time_s - before_s)))
        self.movement = self._movement(shift, weight, breath)
        self._indices.append(index)
        if self.movement < 1 and breathing:
            self._quiet.append(index)
        if breathing or not self._quiet:
            self._changes.append(self._recent[-1][1])
        self._occupied_s += time_s - before_s
        self._known |= self._occupied_s >= BASELINE_S
        self.log_ratio = self._ratio(index)

    @property
    def baseline_change(self) -> float:
        """The median summed change of the patches in a second of quiet breathing. It is infinite until known."""
        return median(self._changes) if self._known else inf

    def restart_baseline(self, seconds: float) -> None:
        """Restart the baseline change from the last seconds, which held breathing in a new pose."""
        now_s = self._recent[-1][0] if self._recent else 0.0
        if recent := [change for time_s, change in self._recent if time_s > now_s - seconds]:
            self._changes, self._known = deque(recent, maxlen=QUIET_STEPS), True

    def alive(self, still: MatWindow, load: Floats) -> bool:
        """Whether a load that has lain still for this window moves as a person does."""
        return (
            self._ratio(median(self._indices or [0])) > ALIVE_LOG_RATIO
            or slow_share_over_noise(still, load) > ALIVE_SHARE
        )

    def _ratio(self, index: float) -> float:
        quiet = sum(self._quiet)
        return log10(index * len(self._quiet) / quiet) if index and quiet else nan

    def _movement(self, shift: Floats, weight: float, breath: Floats | None) -> float:
        least, most = (share * weight for share in LARGE_SHARES)
        if not 0 < (baseline := self.baseline_change) < inf:
            return _total_change(shift) / most if _total_change(shift) > least else 0.0
        if breath is not None:
            deepest = SIGH_RATIO * baseline / abs(breath).sum()
            shift = shift - breath * np.clip(shift @ breath, -deepest, deepest)
        rest = REST_RATIO * baseline
        large = max(min(max(LARGE_RATIO * baseline, least), most, SURE_RATIO * baseline), 2 * rest)
        return max((_total_change(shift) - rest) / (large - rest), 0.0)


def _total_change(shift: Floats) -> float:
    """The sum of the absolute changes. The largest is cut to the second largest, since one cell may jump by itself."""
    sizes = np.sort(abs(shift))
    return float(sizes[:-1].sum() + sizes[-2] if sizes.size > 4 else sizes.sum())
