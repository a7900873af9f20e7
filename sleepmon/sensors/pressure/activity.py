"""How much the load moves: the activity index, large movements, and whether a still load is alive.

After section 4.1 of Harada, "Body motion measurement with a pressure sensor distribution bed". Departures: the index
is taken between half-second means, because between single frames it measures noise; the share of slow power is
compared with what white noise gives at this frame rate, not with a fixed figure.
"""

from collections import deque
from math import log10, nan
from statistics import median

import numpy as np

from sleepmon.dsp.trend import detrend
from sleepmon.samples import Floats
from sleepmon.sensors.pressure.history import Window

QUIET_STEPS = 240
"""Two minutes of quiet lying make the reference."""
ALIVE_RATIO = -0.5
"""An object is a power of ten below quiet lying, so halfway there divides the two."""
SLOW_HZ = 0.8
"""The paper's limit of slow power."""
ALIVE_SHARE = 0.15
"""Over the share of white noise. The paper's weights had 0.16-0.21, and its stillest people 0.32-0.58."""
LARGE_CHANGE = (0.03, 0.08)
"""The share of the weight that shifts within a second. Less is never a large movement; more is, noise allowing."""
LARGE_RATIO = 8.0
"""Between those, a large movement is this many usual changes. A sigh makes three or four."""
REST_RATIO = 2.0
"""Up to this many usual changes is breathing, and no movement at all."""
SIGH_RATIO, LIKE_A_BREATH = 4.0, 0.8
"""So is up to this many, if its cosine with the pattern of breathing is this: a breath in a twitch is not counted."""


def activity_index(load: Floats, speed: Floats) -> Floats:
    """Equation 1, an estimate of kinetic energy: each load times the square of its change a second, summed."""
    return speed**2 @ load


def slow_share_over_noise(window: Window, load: Floats) -> float:
    """The share of power under 0.8 Hz in the loaded patches, less that of white noise.

    A mat too slow to reach well past 0.8 Hz is split at half its range instead.
    """
    power = abs(np.fft.rfft(detrend(window.values, 3), axis=0)[1:]) ** 2 @ load
    slow = min(round(SLOW_HZ * window.seconds), power.size // 2)
    return float(power[:slow].sum() / power.sum() - slow / power.size) if power.any() else 0.0


class Activity:
    """Follows the mat from step to step."""

    def __init__(self) -> None:
        self.movement = 0.0
        """As in `Signals`."""
        self.log_ratio = nan
        """log10 of the index over that of quiet lying, once there has been some."""
        self._levels: deque[tuple[float, Floats]] = deque(maxlen=3)
        self._indices: deque[float] = deque(maxlen=20)
        self._quiet: deque[float] = deque(maxlen=QUIET_STEPS)
        self._changes: deque[float] = deque(maxlen=QUIET_STEPS)

    def add(self, new: Window, load: Floats, weight: float, breath: Floats | None, *, breathing: bool) -> None:
        """`weight` is 0 for an empty bed, and `breath` is the shape of the breathing pattern, if known.

        References are learned only while `breathing`, so that no pause sinks them.
        """
        time_s, level = float(new.times.mean()), new.values.mean(axis=0)
        self._levels.append((time_s, level))
        if len(self._levels) < 3 or weight <= 0:
            self.movement, self.log_ratio = 0.0, nan
            return
        before_s, before = self._levels[-2]
        index = float(activity_index(load, (level - before) / (time_s - before_s)))
        shift = level - self._levels[0][1]
        change = float(abs(shift).sum()) / weight
        like_a_breath = breath is not None and abs(shift @ breath) >= LIKE_A_BREATH * np.linalg.norm(shift)
        self.movement = self._movement(change, SIGH_RATIO if like_a_breath else REST_RATIO)
        self._indices.append(index)
        if self.movement < 1 and breathing:
            self._quiet.append(index)
        if breathing or not self._quiet:
            self._changes.append(change)
        self.log_ratio = self._ratio(index)

    def alive(self, still: Window, load: Floats) -> bool:
        """Whether a load that has lain still for this window moves as a person does."""
        return (
            self._ratio(median(self._indices or [0])) > ALIVE_RATIO or slow_share_over_noise(still, load) > ALIVE_SHARE
        )

    def _ratio(self, index: float) -> float:
        quiet = sum(self._quiet)
        return log10(index * len(self._quiet) / quiet) if index and quiet else nan

    def _movement(self, change: float, twitch_ratio: float) -> float:
        least, most = LARGE_CHANGE
        if len(self._changes) < QUIET_STEPS // 10:
            return change / most if change > least else 0.0
        usual = median(self._changes)
        rest = REST_RATIO * usual
        large = max(min(max(LARGE_RATIO * usual, least), most), 2 * rest)
        return (change - rest) / (large - rest) if change >= twitch_ratio * usual else 0.0
