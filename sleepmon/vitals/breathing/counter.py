"""Counting one sleeper's breaths: search until a rhythm is found, follow it, and search again when it is lost."""

from math import ceil, inf

from sleepmon.model import Breath
from sleepmon.vitals.breathing.checks import ALIKE
from sleepmon.vitals.breathing.context import LEAST_QUALITY, Context
from sleepmon.vitals.breathing.follower import Follower
from sleepmon.vitals.breathing.pace import Pace
from sleepmon.vitals.breathing.rhythm import Rhythm
from sleepmon.vitals.breathing.search import WINDOWS, Search
from sleepmon.vitals.breathing.settings import BreathingSettings
from sleepmon.vitals.breathing.stability import POINTS, Stability
from sleepmon.vitals.breathing.trace import GRID_HZ, Trace
from sleepmon.vitals.breathing.usual import Usual

PATIENCE_S = 30.0
"""Small breaths that keep coming are not taken for the new size until they have gone on for this long."""
SAME_SIZE = 2.0
"""A rhythm within this factor of proven breathing is that breathing, and needs no trial."""


class Counter:
    """What is known of the breathing in one trace."""

    def __init__(self, settings: BreathingSettings, context: Context, trace: Trace, found_s: float = -inf) -> None:
        """`found_s` is the time of the lead-in that the trace begins with, if it has one."""
        self.follower: Follower | None = None
        self.pace = Pace()
        self.unstable = False
        self._settings, self._context, self._trace = settings, context, trace
        self._search = Search(settings, context.twitches, trace, found_s)
        self._stability = Stability(settings.unstable_distance)
        self._proven: Usual | None = None  # To go back to, if a new rhythm fails its trial.
        self._start = 0
        self._began_s = self._sure_s = -inf
        self._scale_known = False

    def interrupt(self, until_s: float, *, rescaled: bool) -> None:
        """The trace up to this time is of no use. After a movement, breathing may come back at any size."""
        if until_s > self._began_s:
            self._began_s = self._sure_s = until_s
            self._scale_known = self._scale_known and not rescaled
            start = max(ceil(until_s * GRID_HZ) + 1, self._trace.first)
            self._restart(start, self.follower.usual if self.follower else None)

    def count(self, second: int) -> list[Breath]:
        """The breaths that become known at a whole second."""
        end = self._trace.end_at(second)
        breaths = (self.follower.follow(end) if self.follower else []) or self._find(second, end)
        follower = self.follower
        if not breaths or follower is None:
            return []
        if follower.usual.refuted:
            self._restart(end, self._proven)
            return []
        self._scale_known = True
        if follower.usual.proven:
            self._proven, self._sure_s = follower.usual, follower.full_s
        for breath in breaths:
            self.pace.add(breath, follower.longest_interval_s)
        if end - POINTS >= self._start:
            self.unstable = self._stability.is_unstable(self._trace.breathing(end - POINTS, end), follower.usual.size)
        return breaths

    def _restart(self, cell: int, usual: Usual | None) -> None:
        self._start = cell
        self.unstable = False
        self.pace.restart()
        self.follower = self._follow(usual, cell) if usual else None

    def _follow(self, usual: Usual, start: int) -> Follower:
        return Follower(self._settings, self._context.twitches, self._trace, usual, start)

    def _find(self, second: int, end: int) -> list[Breath]:
        """Look for a rhythm since the last full breath, and follow it if there is one."""
        old, earliest = self.follower, self._start
        if old and old.full_s > -inf:
            if second - old.full_s < PATIENCE_S and second - old.last_s < ALIKE * old.usual.period_s:
                return []
            earliest = round((old.full_s + old.usual.period_s / 2) * GRID_HZ)
        waited_s = second - self._sure_s
        slipped = 0 < self._settings.rescale_after_s < waited_s
        lasting_size = old.usual.lasting_size if old and self._scale_known and not slipped else 0.0
        found = self._search.run(second, earliest, waited_s, lasting_size)
        if found is None and old and lasting_size and second - old.full_s < PATIENCE_S:
            stop = round((old.full_s - old.usual.period_s) * GRID_HZ)
            found = self._search.run_fast(second, self._start, stop, lasting_size)
        if found is None or self._context.quality(second) < LEAST_QUALITY:
            return []
        return self._take_up(*found, earliest, end, lasting_size)

    def _take_up(self, start: int, rhythm: Rhythm, earliest: int, end: int, lasting_size: float) -> list[Breath]:
        usual = Usual(rhythm)
        if self._proven and 1 / SAME_SIZE < rhythm.size / self._proven.size < SAME_SIZE:
            usual.evidence = inf
        self.follower = self._follow(usual, max(earliest, end - WINDOWS[-1].length_s * GRID_HZ))
        self.pace.restart(rhythm.period_s)
        breaths = self.follower.catch_up(start, end)
        usual.lasting_size = lasting_size or usual.size
        return breaths
