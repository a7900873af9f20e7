"""Taking away a wandering baseline, and integrating flow."""

from math import isnan

import numpy as np

from sleepmon.samples import Floats
from sleepmon.sensors.waveform.seconds import Seconds

CORNER = 0.13
"""In radians a second: a sixth of slow breathing's, which passes with its size unchanged."""
LONGEST_STEP_S = 2.0
"""Flow is not integrated across a longer gap."""


class Baseline:
    """An alpha-beta filter on each second's mean. It follows a ramp with no lag, and has no steps of its own."""

    def __init__(self) -> None:
        self._level = self._slope = self._heading = 0.0
        self._count = 0

    def remove(self, values: Floats, seconds: Seconds) -> Floats:
        """The values less the baseline that earlier seconds predict: NaN until there is one."""
        levels, headings = [], []
        for mean, middle in zip(seconds.means(values).tolist(), seconds.middles, strict=True):
            levels.append(self._level if self._count > 1 else np.nan)
            headings.append(self._heading)
            self._learn(mean, middle)
        return values - seconds.spread(levels) - seconds.spread(headings) * seconds.fractions

    def _learn(self, mean: float, middle: float) -> None:
        if isnan(mean):
            return
        error = mean - self._level - self._heading * middle
        self._count = count = self._count + 1
        if count == 1:
            self._level = mean
        elif count == 2:
            self._slope = self._heading = error
            self._level = mean + error * (1 - middle)
        else:
            # It starts quick, to find a large offset, and slows to the corner.
            corner = max(CORNER, 1.3 / count)
            self._level += self._heading
            self._slope += corner**2 * error
            self._heading = self._slope + 1.4 * corner * error


class Integrator:
    """Volume from flow. A leak or an offset integrates to a ramp, which the baseline takes away."""

    def __init__(self) -> None:
        self._baseline = Baseline()
        self._total = 0.0
        self._last_s = -np.inf

    def volume(self, flow: Floats, times: Floats, seconds: Seconds) -> Floats:
        known = np.isfinite(flow)
        known_times = np.concatenate(((self._last_s,), times[known]))
        steps = known_times[1:] - known_times[:-1]
        steps[steps > LONGEST_STEP_S] = 0
        totals = np.concatenate(((self._total,), flow[known] * steps)).cumsum()
        self._total, self._last_s = totals[-1], known_times[-1]
        volume = np.full(flow.size, np.nan)
        volume[known] = totals[1:]
        return self._baseline.remove(volume, seconds)
