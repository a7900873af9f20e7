"""Counting one sleeper's breaths: search until a rhythm is found, follow it, and search again when it is lost."""

from math import ceil, inf

from sleepmon.model import Breath
from sleepmon.vitals.breathing.context import LEAST_QUALITY, Context
from sleepmon.vitals.breathing.follower import Follower
from sleepmon.vitals.breathing.pace import Pace
from sleepmon.vitals.breathing.rhythm import Rhythm
from sleepmon.vitals.breathing.search import search
from sleepmon.vitals.breathing.settings import BreathingSettings
from sleepmon.vitals.breathing.stability import POINTS, Stability
from sleepmon.vitals.breathing.trace import GRID_HZ, Trace
from sleepmon.vitals.breathing.usual import Usual

APNEA_SHARE = 0.1
"""A rhythm under this share of the lasting breath is an apnea however regular it is, as in the AASM rules."""


class Counter:
    """What is known of the breathing in one trace."""

    def __init__(self, settings: BreathingSettings, context: Context, trace: Trace) -> None:
        self.follower: Follower | None = None
        self.pace = Pace()
        self.unstable = False
        self._settings, self._context, self._trace = settings, context, trace
        self._stability = Stability(settings.unstable_distance)
        self._start = 0
        self._began_s = -inf
        self._scale_known = False

    def interrupt(self, until_s: float, *, rescaled: bool) -> None:
        """The trace up to this time is of no use. After a movement, breathing may come back at any size."""
        if until_s <= self._began_s:
            return
        self._began_s = until_s
        self._start = max(ceil(until_s * GRID_HZ) + 1, self._trace.first)
        self._scale_known = self._scale_known and not rescaled
        self.unstable = False
        self.pace.restart()
        if self.follower:
            self.follower.restart(self._start)

    def count(self, second: int) -> list[Breath]:
        """The breaths that become known at a whole second."""
        end = self._trace.end_at(second)
        breaths = self.follower.follow(end) if self.follower else []
        if not breaths and self._context.quality(second) >= LEAST_QUALITY and (rhythm := self._search(second, end)):
            breaths = self._take_up(rhythm, end)
        if breaths and self.follower:
            self._scale_known = True
            for breath in breaths:
                self.pace.add(breath, self.follower.longest_interval_s)
            if end - POINTS >= self._start:
                points = self._trace.breathing(end - POINTS, end)
                self.unstable = self._stability.is_unstable(points, self.follower.usual.size)
        return breaths

    def _search(self, second: int, end: int) -> Rhythm | None:
        earliest, least_size = self._start, 0.0
        if self.follower:
            usual = self.follower.usual
            if self.follower.last_s > -inf:
                earliest = round((self.follower.last_s + usual.period_s / 2) * GRID_HZ)
            if self._scale_known:
                least_size = APNEA_SHARE * usual.lasting_size
        return search(self._trace, earliest, end, second, least_size, self._settings)

    def _take_up(self, rhythm: Rhythm, end: int) -> list[Breath]:
        lasting_size = self.follower.usual.lasting_size if self.follower and self._scale_known else None
        self.follower = Follower(self._settings, self._context, self._trace, Usual(rhythm, lasting_size))
        self.follower.restart(rhythm.start, proven_s=end / GRID_HZ)
        self.pace.restart(rhythm.period_s)
        steps = [*range(rhythm.start + GRID_HZ, end, GRID_HZ), end]
        return [breath for step in steps for breath in self.follower.follow(step)]
