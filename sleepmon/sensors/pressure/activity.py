"""How much the load moves: the activity index, large movements, and whether a still load is alive.

After section 4.1 of Harada, "Body motion measurement with a pressure sensor distribution bed". Departures: the index
is taken between half-second means, because between single frames it measures noise; the share of slow power is
compared with what white noise gives at this frame rate, not with a fixed figure.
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
"""Two minutes of quiet lying make the reference."""
ALIVE_RATIO = -0.5
"""An object is a power of ten below quiet lying, so halfway there divides the two."""
SLOW_HZ = 0.8
"""The paper's limit of slow power."""
ALIVE_SHARE = 0.15
"""Over the share of white noise. The paper's weights had 0.16-0.21, and its stillest people 0.32-0.58."""
LARGE_CHANGE = (0.03, 0.08)
"""The share of the weight that shifts within a second. Less is no large movement; more is, breathing allowing."""
LARGE_RATIO, SURE_RATIO = 8.0, 25.0
"""Between those, a large movement is this many usual changes. The second is one whatever the weight seems to be, as
that may be mostly offset."""
REST_RATIO = 2.0
"""Up to this many usual changes is breathing, and no movement at all."""
SIGH_RATIO = 6.0
"""Nor is up to this many along the pattern of breathing."""
FIRST_S = 12.0
"""The usual change is known after this long, which holds a few breaths."""


def activity_index(load: Floats, speed: Floats) -> Floats:
    """Equation 1, an estimate of kinetic energy: each load times the square of its change a second, summed."""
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
        self._lately: deque[tuple[float, float]] = deque(maxlen=round(FIRST_S / STEP_S) + 2)
        """The latest times and changes, whether the sleeper was quiet or not."""
        self._known, self._occupied_s = False, 0.0

    def add(self, new: MatWindow, load: Floats, weight: float, breath: Floats | None, *, breathing: bool) -> None:
        """`weight` is 0 for an empty bed and infinite if not known. `breath` is the shape of the breathing pattern.

        References are learned only while `breathing`, so that no pause sinks them.
        """
        time_s, level = float(new.times.mean()), new.values.mean(axis=0)
        self._levels.append((time_s, level))
        shift = level - self._levels[0][1]
        self._lately.append((time_s, _spread(shift)))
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
            self._changes.append(self._lately[-1][1])
        self._occupied_s += time_s - before_s
        self._known |= self._occupied_s >= FIRST_S
        self.log_ratio = self._ratio(index)

    @property
    def usual_change(self) -> float:
        """How much the patches change in a second of quiet breathing, summed. Infinite until known."""
        return median(self._changes) if self._known else inf

    def rebase(self, seconds: float) -> None:
        """The last seconds held breathing in a new pose, so the usual change is theirs."""
        now_s = self._lately[-1][0] if self._lately else 0.0
        if lately := [change for time_s, change in self._lately if time_s > now_s - seconds]:
            self._changes, self._known = deque(lately, maxlen=QUIET_STEPS), True

    def alive(self, still: MatWindow, load: Floats) -> bool:
        """Whether a load that has lain still for this window moves as a person does."""
        return (
            self._ratio(median(self._indices or [0])) > ALIVE_RATIO or slow_share_over_noise(still, load) > ALIVE_SHARE
        )

    def _ratio(self, index: float) -> float:
        quiet = sum(self._quiet)
        return log10(index * len(self._quiet) / quiet) if index and quiet else nan

    def _movement(self, shift: Floats, weight: float, breath: Floats | None) -> float:
        least, most = (share * weight for share in LARGE_CHANGE)
        if not 0 < (usual := self.usual_change) < inf:
            return _spread(shift) / most if _spread(shift) > least else 0.0
        if breath is not None:
            deepest = SIGH_RATIO * usual / abs(breath).sum()
            shift = shift - breath * np.clip(shift @ breath, -deepest, deepest)
        rest = REST_RATIO * usual
        large = max(min(max(LARGE_RATIO * usual, least), most, SURE_RATIO * usual), 2 * rest)
        return max((_spread(shift) - rest) / (large - rest), 0.0)


def _spread(shift: Floats) -> float:
    """The summed size of the changes. The largest counts as the second largest, since one cell may step by itself."""
    sizes = np.sort(abs(shift))
    return float(sizes[:-1].sum() + sizes[-2] if sizes.size > 4 else sizes.sum())
