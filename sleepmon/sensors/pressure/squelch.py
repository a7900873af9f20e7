"""A noise gate, which holds the breathing curve flat while it is no larger than the cells' noise and creep.

On a mat whose cells creep by several breath amplitudes a minute, each bend in the creep looks like a shallow breath.
Only the sensor knows how much its cells creep, so the gate is here and not in the respiration tracker.
"""

from collections import deque
from statistics import median

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.dsp.trend import detrend
from sleepmon.sensors.pressure.pattern import BreathingPattern

CLOSE_SIZE, OPEN_SIZE = 0.35, 0.6
"""The gate closes under the first share of the baseline amplitude, and opens again over the second."""
NOISE_RATIO = 3.0
"""A curve this many times its noise always passes, however small it is."""
MIN_S, PERIODS = 5.0, 1.25
"""The amplitude is measured over at least this long, and at least this many breaths."""
LONG_S = 12.0
"""Once closed this long, the gate opens only if the amplitude lasts `MIN_S`, which a bend in the creep does not."""
KEPT_STEPS = 40
RECENT_S = 30.0
"""The baseline amplitude is the median over this much of the time that the gate was open."""


class Squelch:
    """The gate can turn noise into an apnea, but never an apnea into breathing."""

    def __init__(self) -> None:
        self.offset = 0.0
        """The sum of the changes that have been left out."""
        self._recent: deque[tuple[float, float]] = deque(maxlen=KEPT_STEPS)
        self._sizes: deque[float] = deque()
        self._closed = False
        self._open_s = self._small_s = 0.0
        """When the gate was last open, and when the curve was last too small to open it."""

    def apply(self, times: Floats, curve: Floats, pattern: BreathingPattern | None, noise: float) -> Floats:
        """One step of a curve that was read with this pattern, or its last level while the gate is closed."""
        now_s, level, before = float(times[-1]), float(curve.mean()), self._recent[-1][1] if self._recent else 0.0
        self._recent.append((now_s, level))
        if pattern and pattern.size:
            self._follow(now_s, max(MIN_S, PERIODS / pattern.frequency_hz), noise)
        else:
            self._closed, self._sizes = False, deque()
        if not self._closed:
            self._open_s = now_s
            return curve - self.offset
        self.offset += level - before
        return np.full(curve.size, level - self.offset)

    def _follow(self, now_s: float, span_s: float, noise: float) -> None:
        levels = np.array([level for time_s, level in self._recent if time_s >= now_s - span_s])
        if levels.size < 5:
            self._closed = False
            return
        size = float(detrend(levels, 1).std())
        if size < (OPEN_SIZE if self._closed else CLOSE_SIZE) * median(self._sizes or [0.0]):
            self._small_s = now_s
        wait_s = MIN_S if now_s - self._open_s > LONG_S else 0.0
        self._closed = size < NOISE_RATIO * noise and now_s - self._small_s <= wait_s
        if not self._closed:
            self._sizes.append(size)
            if len(self._sizes) > RECENT_S / span_s * levels.size:
                self._sizes.popleft()
