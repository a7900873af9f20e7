"""What this sleeper's breaths have lately been like."""

from collections import deque
from math import inf
from statistics import median

from sleepmon.vitals.breathing.rhythm import Changes, Rhythm, regularity

RECENT_BREATHS = 11
SETTLING = 0.01
"""The lasting size moves by this share a breath, so that neither a fade nor a burst of artefacts carries it along."""
SWELL = 4.0
"""Recent breaths more than this many times the lasting size are a new scale, which it follows at once."""
LIKE_PAUSES = 0.25
PROVEN_NATS, REFUTED_NATS = 8.0, -5.0
"""A rhythm found in a few cycles is on trial until its evidence, which each breath adds to, reaches one of these."""
INTERVAL_CHANGES = Changes(0.05, 0.14, 0.32)
VOLUME_CHANGES = Changes(0.1, 0.25, 0.45)
"""Of a breath from the usual one, rounded from real breathing and from smoothed noise."""


class Usual:
    """Medians of recent breaths. Only accepted breaths change them, so nothing sinks during a pause."""

    def __init__(self, rhythm: Rhythm) -> None:
        self.size = self.lasting_size = rhythm.size
        self.period_s = rhythm.period_s
        self.jitter = 0.0
        self.evidence = rhythm.over_smooth
        self._sizes = deque([self.size] * 2, maxlen=RECENT_BREATHS)
        self._periods = deque([self.period_s] * 2, maxlen=RECENT_BREATHS)
        self._pause = (-inf, -inf)
        self._jitters: deque[float] = deque(maxlen=RECENT_BREATHS)

    @property
    def proven(self) -> bool:
        return self.evidence >= PROVEN_NATS

    @property
    def refuted(self) -> bool:
        return self.evidence < REFUTED_NATS

    @property
    def yardstick(self) -> float:
        """The size that swings are held against. A run of artefacts or deep breaths hardly raises it."""
        return min(self.size, self.lasting_size)

    def test(self, volume: float, interval_s: float) -> None:
        """Weigh a new breath for or against a rhythm that is on trial."""
        if not self.proven:
            self.evidence += regularity((self.period_s, interval_s), INTERVAL_CHANGES)
            self.evidence += regularity((self.size, volume), VOLUME_CHANGES)

    def note_pause(self, from_s: float, until_s: float) -> None:
        """Two like pauses with one breath between them are no pauses: the breathing has suddenly become slow."""
        before_from_s, before_until_s = self._pause
        self._pause = from_s, until_s
        if before_until_s == from_s and abs((until_s - from_s) / (from_s - before_from_s) - 1) < LIKE_PAUSES:
            self.period_s = until_s - from_s
            self._periods = deque([self.period_s] * 2, maxlen=RECENT_BREATHS)

    def learn(self, volume: float, jitter: float, interval_s: float | None) -> None:
        """Take in a breath. The first after a pause has no interval."""
        self._sizes.append(volume)
        self._jitters.append(jitter)
        self.size, self.jitter = median(self._sizes), median(self._jitters)
        self.lasting_size *= 1 + SETTLING if volume > self.lasting_size else 1 - SETTLING
        self.lasting_size = max(self.lasting_size, self.size / SWELL)
        if interval_s is not None:
            self._periods.append(interval_s)
            self.period_s = median(self._periods)
