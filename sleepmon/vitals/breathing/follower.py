"""Following breathing that has been found: which swings are breaths."""

from collections import deque
from math import inf

from sleepmon.model import Breath
from sleepmon.vitals.breathing.checks import ALIKE, Checks
from sleepmon.vitals.breathing.context import Moments
from sleepmon.vitals.breathing.finder import SLOW_SOURCE_HZ, SwingFinder
from sleepmon.vitals.breathing.rhythm import RATE_SLACK
from sleepmon.vitals.breathing.settings import BreathingSettings
from sleepmon.vitals.breathing.shape import Swing
from sleepmon.vitals.breathing.trace import GRID_HZ, Trace
from sleepmon.vitals.breathing.usual import Usual

LEAST_SHARE = 0.22
"""A breath rises and falls by this share of the usual one. Smaller ones must be found as a rhythm of their own."""
SHALLOW_SHARE, SHALLOW_DEVIATIONS = 0.1, 3.0
"""Unless `shallow_s` lets them count down to this share, if drifting noise seldom rises so far in a minute.

Half as far will do just when a breath is due."""
SMALL_S = 60.0
"""Small breaths count for this long after a full one, and teach nothing. By then they must have shown a rhythm."""
SMALL_NATS, SMALL_SPANS_S = -2.0, (12, 24)
"""The likeness that small, smooth swings off the beat need, over one of these spans. Noise seldom has it."""
SURE_SHARE = 0.7
"""Late in a pause, a smooth swing under this share may be only the highest of many that noise has made."""
IN_STEP = 2.3
"""Periods between two breaths of one run, which allows for one missed in between."""
LONE_SHARE = 0.55
"""In a pause, noise and a slow drift together reach about this share of a breath."""
LONG_PAUSE_S = 30.0
"""After this, noise has had many chances, so one swing alone is not believed."""
FAIR_DEVIATIONS = 6.0
"""A rise that white noise seldom reaches just when a breath is due."""
CREDIT = 5
"""This many swings in a row may count on no more than being like the breaths before them."""
APPEAL_S = 40
"""A rhythm that fails its trial keeps the likeness that it has over this long."""
MOST_WAITING = 60


class Follower:
    """Turns swings into breaths, from a cell on. A swing in doubt waits, and counts if what follows bears it out."""

    def __init__(self, settings: BreathingSettings, twitches: Moments, trace: Trace, usual: Usual, start: int) -> None:
        self.usual = usual
        self.last_s = self.full_s = -inf
        """The latest breath, and the latest that was not small."""
        self._settings = settings
        self._finder = SwingFinder(trace, usual, start)
        self.checks = Checks(trace, self._finder, usual, twitches)
        self._waiting: deque[Swing] = deque(maxlen=MOST_WAITING)
        self._previous: Swing | None = None
        self._tested_s = -inf
        self._credit = CREDIT

    @property
    def longest_interval_s(self) -> float:
        """Breaths further apart have a pause between them."""
        return max(self._settings.pause_s, ALIKE * self.usual.period_s)

    def catch_up(self, start: int, end: int) -> list[Breath]:
        """The breaths of a rhythm just found between two cells, and the earlier ones that lead up to it."""
        self._tested_s = end / GRID_HZ
        breaths = []
        for step in (*range(self._finder.start, end, GRID_HZ), end):
            for swing in self._finder.find(step, LEAST_SHARE * self.usual.yardstick):
                if self._is_ripple(swing):
                    continue
                if swing.time_s * GRID_HZ < start:
                    self._waiting.append(swing)
                else:
                    breaths += self._accept(swing)
        return breaths

    def follow(self, end: int) -> list[Breath]:
        """The breaths that the cells before `end` settle."""
        breaths = []
        overdue = ALIKE * self.usual.period_s < end / GRID_HZ - self.full_s < self._settings.shallow_s
        for swing in self._finder.find(end, (SHALLOW_SHARE if overdue else LEAST_SHARE) * self.usual.yardstick):
            if self._is_ripple(swing):
                continue
            if self._is_breath(swing, end):
                breaths += self._accept(swing)
            elif swing.rise > LEAST_SHARE * self.usual.yardstick:
                self._waiting.append(swing)
        if breaths and self.usual.refuted:
            self.usual.evidence = self.checks.likeness(end, APPEAL_S)
        return breaths

    def _is_ripple(self, swing: Swing) -> bool:
        """Any two of faster than max_rate, early and small make a heartbeat or a notch, not a breath."""
        before, self._previous = self._previous, swing
        if before is None or swing.rise > ALIKE * before.rise:
            return False
        interval_s = swing.time_s - before.time_s
        fast = interval_s * RATE_SLACK < 60 / self._settings.max_rate
        return fast + (interval_s < self.usual.period_s / ALIKE) + (not self.checks.is_full(swing)) > 1

    def _is_breath(self, swing: Swing, end: int) -> bool:
        checks = self.checks
        if self._may_be_smooth_noise(swing, end):
            return False
        if self._is_shallow_breath(swing):
            return True
        if swing.rise < LEAST_SHARE * self.usual.yardstick:
            return False
        if swing.time_s - self.last_s > LONG_PAUSE_S or swing.time_s - self.full_s > SMALL_S:
            paired = bool(self._waiting) and self._resume(self._waiting[-1], swing, end)
            return paired or self._ends_a_held_breath(swing)
        on_time = checks.is_on_time(swing.time_s - (self._waiting[-1].time_s if self._waiting else self.last_s))
        if checks.is_twitched(swing):
            gentle = swing.time_s - swing.start_s > self.usual.period_s / 7
            return gentle and on_time and checks.is_alike(swing) and checks.rhythm_holds(end)
        if self._is_lone_bump(swing, on_time):
            return False
        if self._stands_out(swing, on_time, end):
            self._credit = CREDIT
            return True
        self._credit -= 1
        in_run = on_time and bool(self._waiting) and checks.is_alike(self._waiting[-1])
        due = checks.is_on_time(swing.time_s - self.last_s) or (in_run and checks.clears_white_noise(swing))
        return self._credit >= 0 and due and checks.is_alike(swing)

    def _may_be_smooth_noise(self, swing: Swing, end: int) -> bool:
        """Smoothed noise looks like small breaths one by one, so those must keep the beat, or be like breathing."""
        checks, since_s = self.checks, swing.time_s - self.last_s
        if self.last_s == -inf or swing.rate_hz < SLOW_SOURCE_HZ or not checks.clears_drift(swing):
            return False
        if since_s > 2 * self._settings.pause_s:
            return swing.rise < SURE_SHARE * self.usual.yardstick and not checks.breaks_a_calm(swing)
        if checks.is_full(swing) or checks.is_in_beat(since_s, 1):
            return False
        small_s = end / GRID_HZ - self.full_s - self.usual.period_s / 2
        return all(checks.likeness(end, min(small_s, span_s)) < SMALL_NATS for span_s in SMALL_SPANS_S)

    def _is_lone_bump(self, swing: Swing, on_time: bool) -> bool:
        """A small swing in a pause would set the alarm's clock back, so it waits for another that keeps the beat."""
        in_pause = swing.time_s - self.last_s > IN_STEP * self.usual.period_s and self.last_s > -inf
        return in_pause and swing.rise < LONE_SHARE * self.usual.yardstick and not (on_time and self._waiting)

    def _stands_out(self, swing: Swing, on_time: bool, end: int) -> bool:
        """The noisier a swing, the more else must speak for it."""
        checks = self.checks
        if checks.clears_drift(swing):
            return True
        if checks.clears_white_noise(swing):
            return checks.breaks_a_calm(swing) or checks.rhythm_holds(end)
        # The spectrum still holds the breaths before a pause, so only a run of fair swings may lean on it.
        if swing.time_s - self.last_s < self.longest_interval_s:
            fair = checks.is_full(swing) or checks.clears_white_noise(swing, FAIR_DEVIATIONS)
        else:
            fair = all(map(checks.is_full, (*self._waiting, swing)))
        return on_time and fair and checks.rhythm_holds(end)

    def _is_shallow_breath(self, swing: Swing) -> bool:
        checks = self.checks
        if checks.is_full(swing) or swing.time_s - self.full_s >= self._settings.shallow_s:
            return False
        in_beat = any(checks.is_in_beat(swing.time_s - self.last_s, periods) for periods in (1, 2))
        clear = checks.clears_white_noise(swing) and checks.clears_drift(swing, SHALLOW_DEVIATIONS / (1 + in_beat))
        recent = swing.time_s - self.last_s < 2 * self._settings.pause_s
        return clear and recent and swing.rate_hz >= SLOW_SOURCE_HZ and not checks.is_twitched(swing)

    def _ends_a_held_breath(self, swing: Swing) -> bool:
        """People hold their breath as they turn. A clear swing of the old size, after some quiet, needs no second."""
        checks, since_s = self.checks, swing.time_s - self._finder.start / GRID_HZ
        quiet_s = swing.time_s - self._waiting[-1].time_s if self._waiting else since_s
        held = self.usual.proven and quiet_s > self._settings.pause_s and since_s < LONG_PAUSE_S
        return held and checks.is_alike(swing) and checks.clears_drift(swing) and not checks.is_twitched(swing)

    def _resume(self, first: Swing, second: Swing, end: int) -> bool:
        """Two swings in a row, full between them, that stand out of the noise at a pace that is not the heart's."""
        checks, pair, interval_s = self.checks, (first, second), second.time_s - first.time_s
        shortest_s = min(60 / self._settings.max_rate * RATE_SLACK, 0.8 * self.usual.period_s)
        if not shortest_s < interval_s < self.longest_interval_s or any(map(checks.is_twitched, pair)):
            return False
        if first.rise + second.rise < self.usual.yardstick:
            return False
        if all(map(checks.clears_drift, pair)):
            return True
        if all(map(checks.clears_white_noise, pair)) and checks.breaks_a_calm(first):
            return True
        fresh = self.last_s == -inf and end - self._finder.start < LONG_PAUSE_S * GRID_HZ
        return fresh and checks.is_on_time(interval_s) and all(map(checks.is_alike, pair)) and checks.rhythm_holds(end)

    def _borne_out(self, swing: Swing) -> list[Swing]:
        """A breath, with the waiting swings that it shows to have been breaths too."""
        if swing.time_s - self.last_s < self.longest_interval_s:
            return [*self._waiting, swing]
        run = [swing]
        for earlier in reversed(self._waiting):
            in_step = run[-1].time_s - earlier.time_s < IN_STEP * self.usual.period_s
            if not in_step or not self.checks.is_full(earlier) or self.checks.is_twitched(earlier):
                break
            run.append(earlier)
        return run[::-1]

    def _accept(self, last: Swing) -> list[Breath]:
        breaths = [self._count(swing) for swing in self._borne_out(last)]
        self._waiting.clear()
        return breaths

    def _count(self, swing: Swing) -> Breath:
        usual, interval_s = self.usual, swing.time_s - self.last_s
        if self.longest_interval_s < interval_s < 60 / self._settings.min_rate * RATE_SLACK:
            usual.note_pause(self.last_s, swing.time_s)
        paused, tested = interval_s > self.longest_interval_s, swing.time_s <= self._tested_s
        if not paused and not tested:
            usual.test(swing.volume, interval_s)
        if tested or self.checks.is_full(swing):
            # A full swing among small ones may be the highest that noise reaches, so it must not lower the size.
            if self.full_s == self.last_s or swing.volume > usual.size:
                usual.learn(swing.volume, swing.jitter, None if paused else interval_s)
            self.full_s = swing.time_s
        self.last_s = swing.time_s
        return Breath(swing.time_s, usual.period_s if paused else interval_s, swing.volume)
