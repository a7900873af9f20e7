"""Lung volume from airflow."""

from math import isnan

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.sensors.waveform.seconds import Seconds

CORNER = 0.05
"""The corner frequency in radians a second. If it were higher, a deep breath would bend the baseline under the next,
and spoil its volume."""
START, START_S = 4.0, 8
"""At first the corner is START over the seconds seen plus START_S, which finds any offset in half a minute."""
DAMPING = 0.9
"""Nearly critical, so that a change of leak does not ring like a slow breath."""
LONGEST_STEP_S = 2.0
"""Flow is not integrated across a longer gap."""


class Integrator:
    """A leak or an offset integrates to a ramp. An alpha-beta filter follows the ramp, and it is taken away."""

    def __init__(self) -> None:
        self._total = 0.0
        self._last_s = -np.inf
        self._zero = np.nan
        self._first_middle = 0.0
        self._level = self._leak = self._slope = 0.0
        self._count = 0

    def volume(self, flow: Floats, seconds: Seconds) -> Floats:
        """NaN where the flow is not known, and for the first two seconds."""
        totals = self._integrate(flow, seconds.times)
        levels, slopes = [], []
        for mean, middle in zip(seconds.means(totals).tolist(), seconds.means(seconds.fractions).tolist(), strict=True):
            levels.append(self._level if self._count > 1 else np.nan)
            slopes.append(self._slope)
            if not isnan(mean):
                self._learn(mean, middle)
        return totals - seconds.spread(levels) - seconds.spread(slopes) * seconds.fractions

    def _integrate(self, flow: Floats, times: Floats) -> Floats:
        known = np.isfinite(flow)
        if isnan(self._zero) and known.any():
            # Counting from the first value keeps a converter's offset, which may dwarf the breathing, out of the ramp.
            self._zero = flow[known][0]
        known_times = np.concatenate(((self._last_s,), times[known]))
        steps = known_times[1:] - known_times[:-1]
        steps[steps > LONGEST_STEP_S] = 0
        sums = np.concatenate(((self._total,), (flow[known] - self._zero) * steps)).cumsum()
        self._total, self._last_s = sums[-1], known_times[-1]
        totals = np.full(flow.size, np.nan)
        totals[known] = sums[1:]
        return totals

    def _learn(self, mean: float, middle: float) -> None:
        error = mean - self._level - self._slope * middle
        self._count += 1
        if self._count == 1:
            self._level, self._first_middle = mean, middle
        elif self._count == 2:
            self._leak = self._slope = error / (1 + middle - self._first_middle)
            self._level = mean + self._slope * (1 - middle)
        else:
            # It starts quick, to find a large offset. It corrects by tilting the next second, so it makes no steps.
            corner = max(CORNER, START / (self._count + START_S))
            self._level += self._slope
            self._leak += corner**2 * error
            self._slope = self._leak + 2 * DAMPING * corner * error
