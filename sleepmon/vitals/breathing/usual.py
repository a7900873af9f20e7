"""What this sleeper's breaths have lately been like."""

from collections import deque
from statistics import median

from sleepmon.vitals.breathing.rhythm import Rhythm

RECENT_BREATHS = 11
SETTLING = 0.01
"""The lasting size moves by this share a breath, so that neither a fade nor a burst of artefacts carries it along."""


class Usual:
    """Medians of recent breaths. Only accepted breaths change them, so nothing sinks during a pause."""

    def __init__(self, rhythm: Rhythm, lasting_size: float | None = None) -> None:
        self.size, self.period_s = rhythm.size, rhythm.period_s
        self.lasting_size = lasting_size or rhythm.size
        self.jitter = 0.0
        self._sizes = deque([self.size] * 2, maxlen=RECENT_BREATHS)
        self._periods = deque([self.period_s] * 2, maxlen=RECENT_BREATHS)
        self._jitters: deque[float] = deque(maxlen=RECENT_BREATHS)

    def learn(self, volume: float, jitter: float, interval_s: float | None) -> None:
        """Take in a breath. The first after a pause has no interval."""
        self._sizes.append(volume)
        self._jitters.append(jitter)
        self.size, self.jitter = median(self._sizes), median(self._jitters)
        self.lasting_size *= 1 + SETTLING if self.size > self.lasting_size else 1 - SETTLING
        if interval_s is not None:
            self._periods.append(interval_s)
            self.period_s = median(self._periods)
