"""Following breathing that has been found: which swings are breaths."""

from collections import deque
from math import inf, sqrt

from sleepmon.model import Breath
from sleepmon.vitals.breathing.context import Moments
from sleepmon.vitals.breathing.finder import SLOW_SOURCE_HZ, SwingFinder
from sleepmon.vitals.breathing.noise import Peak, strongest_peak
from sleepmon.vitals.breathing.rhythm import RATE_SLACK
from sleepmon.vitals.breathing.settings import BreathingSettings
from sleepmon.vitals.breathing.shape import Swing
from sleepmon.vitals.breathing.trace import GRID_HZ, Trace
from sleepmon.vitals.breathing.usual import Usual

LEAST_SHARE = 0.22
"""A breath rises and falls by this share of the usual one. Smaller ones must be found as a rhythm of their own."""
SHALLOW_SHARE = 0.11
"""Unless `shallow_s` allows them for a while: then they count down to this, but teach nothing."""
FULL_SHARE = 0.4
"""A swing of this share of the usual breath is full. Only full ones end a long pause, or come faster than max_rate."""
LONG_PAUSE_S = 30.0
"""After this, noise has had many chances, so one swing alone is not believed."""
SHALLOW_DEVIATIONS = 3.0
"""A rise that drifting noise seldom reaches in a minute."""
DRIFT_DEVIATIONS = 4.5
WHITE_DEVIATIONS = 9.0
"""Rises that drifting and white noise do not reach in hours."""
CALM_S, CALM_FACTOR = 5, 2.5
"""A swing this many times higher than anything in the seconds before it is not more of the same noise."""
HOLDING_NATS = 7.0
"""The evidence against rough noise that keeps a count going."""
CREDIT = 5
"""This many swings in a row may count on no more than being like the breaths before them."""
ALIKE = 1.6
"""Sizes and intervals within this factor of the usual ones are like them."""
APPEAL_S, APPEAL_NATS = 60, 5.0
"""A rhythm that fails its trial keeps what evidence its spectrum has over this long, beyond what noise often has."""
TWITCH_MARGIN_S = 0.5
MOST_WAITING = 60


class Follower:
    """Turns swings into breaths. A swing in doubt waits, and counts only if what follows bears it out."""

    def __init__(self, settings: BreathingSettings, twitches: Moments, trace: Trace, usual: Usual) -> None:
        self.usual = usual
        self.last_s = self.solid_s = -inf
        """The latest breath since the count last started, and the latest that was not shallow."""
        self._settings, self._twitches, self._trace = settings, twitches, trace
        self._finder = SwingFinder(trace, usual, 0)
        self._waiting: deque[Swing] = deque(maxlen=MOST_WAITING)
        self._tested_s = -inf
        self._credit = CREDIT
        self._previous: Swing | None = None

    @property
    def longest_interval_s(self) -> float:
        """Breaths further apart have a pause between them."""
        return max(self._settings.pause_s, 1.6 * self.usual.period_s)

    @property
    def clarity(self) -> float:
        """0 to 1: a half where the usual breath just clears the noise."""
        return 1 / (1 + WHITE_DEVIATIONS * self._finder.white_noise(self.usual.jitter) / self.usual.size)

    def restart(self, cell: int) -> None:
        """Count afresh from a cell."""
        self._finder = SwingFinder(self._trace, self.usual, cell)
        self._waiting.clear()
        self.last_s = self.solid_s = -inf

    def catch_up(self, earliest: int, start: int, end: int) -> list[Breath]:
        """The breaths of a rhythm just found between two cells, and those since `earliest` that lead up to it."""
        self.restart(earliest)
        self._tested_s = end / GRID_HZ
        breaths = []
        for step in (*range(earliest, end, GRID_HZ), end):
            for swing in self._finder.find(step, LEAST_SHARE * self.usual.yardstick):
                if swing.time_s * GRID_HZ < start:
                    self._waiting.append(swing)
                else:
                    breaths += self._accept(swing)
        return breaths

    def follow(self, end: int) -> list[Breath]:
        """The breaths that the cells before `end` settle."""
        breaths = []
        yardstick = self.usual.yardstick
        overdue = ALIKE * self.usual.period_s < end / GRID_HZ - self.solid_s < self._settings.shallow_s
        for swing in self._finder.find(end, (SHALLOW_SHARE if overdue else LEAST_SHARE) * yardstick):
            if self._is_ripple(swing):
                continue
            if swing.rise < LEAST_SHARE * yardstick:
                breaths += [self._count(swing)] if self._is_shallow_breath(swing) else []
            elif (
                self._resumes(swing, end) if swing.time_s - self.last_s > LONG_PAUSE_S else self._continues(swing, end)
            ):
                breaths += self._accept(swing)
            else:
                self._waiting.append(swing)
        if breaths and self.usual.refuted and (peak := self._peak(end, APPEAL_S)):
            self.usual.evidence = peak.over_any - APPEAL_NATS
        return breaths

    def _is_ripple(self, swing: Swing) -> bool:
        """Any two of faster than max_rate, early and small make a heartbeat or a notch, not a breath."""
        before, self._previous = self._previous, swing
        if before is None or swing.rise > 1.5 * before.rise:
            return False
        interval_s = swing.time_s - before.time_s
        doubts = (
            interval_s * RATE_SLACK < 60 / self._settings.max_rate,
            interval_s < self.usual.period_s / ALIKE,
            not self._is_full(swing),
        )
        return sum(doubts) > 1

    def _is_shallow_breath(self, swing: Swing) -> bool:
        clear = self._clears_white_noise(swing) and self._clears_drift(swing, SHALLOW_DEVIATIONS)
        recent = swing.time_s - self.last_s < 2 * self._settings.pause_s
        return clear and recent and swing.rate_hz >= SLOW_SOURCE_HZ and not self._twitched(swing)

    def _resumes(self, swing: Swing, end: int) -> bool:
        """Two swings in a row, one of them full, that stand out of the noise, at a pace that is not the heart's."""
        if not self._waiting:
            return False
        pair = self._waiting[-1], swing
        shortest_s = min(60 / self._settings.max_rate * RATE_SLACK, 0.8 * self.usual.period_s)
        if not shortest_s < swing.time_s - pair[0].time_s < self.longest_interval_s:
            return False
        if not any(map(self._is_full, pair)) or any(map(self._twitched, pair)):
            return False
        if all(map(self._clears_drift, pair)):
            return True
        if all(map(self._clears_white_noise, pair)) and self._breaks_a_calm(pair[0]):
            return True
        fresh = self.last_s == -inf and end - self._finder.start < LONG_PAUSE_S * GRID_HZ
        due = self._on_time(swing.time_s - pair[0].time_s)
        return fresh and due and all(map(self._is_alike, pair)) and self._rhythm_holds(end)

    def _continues(self, swing: Swing, end: int) -> bool:
        interval_s = swing.time_s - (self._waiting[-1].time_s if self._waiting else self.last_s)
        if self._twitched(swing):
            gentle = swing.time_s - swing.start_s > self.usual.period_s / 7
            return gentle and self._is_alike(swing) and self._on_time(interval_s) and self._rhythm_holds(end)
        if self._stands_out(swing, interval_s, end):
            self._credit = CREDIT
            return True
        self._credit -= 1
        return self._credit >= 0 and self._on_time(swing.time_s - self.last_s) and self._is_alike(swing)

    def _stands_out(self, swing: Swing, interval_s: float, end: int) -> bool:
        if self._clears_drift(swing):
            return True
        if self._clears_white_noise(swing):
            return self._rhythm_holds(end) or self._breaks_a_calm(swing)
        return self._on_time(interval_s) and self._rhythm_holds(end)

    def _is_alike(self, swing: Swing) -> bool:
        """About as large as the usual breath, and no more jagged."""
        return 1 / ALIKE < swing.volume / self.usual.size < ALIKE and swing.jitter < ALIKE * self.usual.jitter

    def _is_full(self, swing: Swing) -> bool:
        return swing.rise > FULL_SHARE * self.usual.yardstick

    def _on_time(self, interval_s: float) -> bool:
        return 1 / ALIKE < interval_s / self.usual.period_s < ALIKE

    def _twitched(self, swing: Swing) -> bool:
        return self._twitches.last(swing.time_s + TWITCH_MARGIN_S) >= swing.start_s - TWITCH_MARGIN_S

    def _clears_drift(self, swing: Swing, deviations: float = DRIFT_DEVIATIONS) -> bool:
        """Too high for a random walk that is as jagged as it is. Such a walk's steps are sqrt(3) jitters."""
        steps = max((swing.time_s - swing.start_s) * swing.rate_hz, 1)
        return swing.rate_hz < SLOW_SOURCE_HZ or swing.rise > deviations * swing.jitter * sqrt(3 * steps)

    def _clears_white_noise(self, swing: Swing) -> bool:
        return swing.rise > WHITE_DEVIATIONS * self._finder.white_noise(swing.jitter, swing.rate_hz)

    def _breaks_a_calm(self, swing: Swing) -> bool:
        return swing.rise > CALM_FACTOR * self._finder.range_before(swing, CALM_S)

    def _rhythm_holds(self, end: int) -> bool:
        """Does the spectrum of the last few periods, or of more in a noisy signal, still have the breathing's peak?"""
        peaks = (self._peak(end, min(max(periods * self.usual.period_s, 8), 60)) for periods in (3.5, 8))
        return any(peak and peak.over_rough > HOLDING_NATS for peak in peaks)

    def _peak(self, end: int, seconds: float) -> Peak | None:
        start, rate_hz = max(end - round(seconds) * GRID_HZ, self._finder.start), 1 / self.usual.period_s
        values = self._trace.breathing(start, end)
        return strongest_peak(values, self._trace.rate_hz(start, end), 0.7 * rate_hz, ALIKE * rate_hz)

    def _borne_out(self, swing: Swing) -> list[Swing]:
        """A breath, with the waiting swings that it shows to have been breaths too."""
        if swing.time_s - self.last_s < self.longest_interval_s:
            return [*self._waiting, swing]
        run = [swing]
        for earlier in reversed(self._waiting):
            in_step = run[-1].time_s - earlier.time_s < 2.3 * self.usual.period_s
            if not in_step or not self._is_full(earlier) or self._twitched(earlier):
                break
            run.append(earlier)
        return run[::-1]

    def _accept(self, last: Swing) -> list[Breath]:
        breaths = []
        for swing in self._borne_out(last):
            interval_s = swing.time_s - self.last_s
            paused = interval_s > self.longest_interval_s
            if not paused and swing.time_s > self._tested_s:
                self.usual.test(swing.volume, interval_s)
            self.usual.learn(swing.volume, swing.jitter, None if paused else interval_s)
            breaths.append(self._count(swing))
        self.solid_s = last.time_s
        return breaths

    def _count(self, swing: Swing) -> Breath:
        interval_s, self.last_s = swing.time_s - self.last_s, swing.time_s
        self._waiting.clear()
        duration_s = self.usual.period_s if interval_s > self.longest_interval_s else interval_s
        return Breath(swing.time_s, duration_s, swing.volume)
