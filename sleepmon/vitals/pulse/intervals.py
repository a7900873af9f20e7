"""The intervals between heartbeats, with missed and extra beats left out."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sleepmon.core.samples import Floats
from sleepmon.core.settings.pulse import PulseSettings

NEIGHBOURS = 7
"""An interval is compared with the median of this many, itself the last of them."""
TOLERANCE = 0.25
"""Breathing swings an interval by less than this share. A missed beat doubles it, and an extra one cuts it."""
RATE_WINDOW_S = 10.0
MIN_SPAN_S = 4.5
STEADY_WINDOW_S = 30.0
MIN_GOOD_SHARE = 0.7
"""Of the recent intervals. Beats that fall at random reach about a third."""
LONGEST_GAP_S = 3.0
"""The beat-by-beat rate is interpolated across a missed beat, but no further."""


class Intervals:
    """The recent beats. Each interval is judged once, from earlier beats alone."""

    def __init__(self, settings: PulseSettings) -> None:
        self._settings = settings
        self._last_s = np.nan
        self._recent = np.empty(0)
        self._ends_s = self._lengths_s = self._known_s = np.empty(0)
        self._good = np.empty(0, bool)

    def add(self, beats: Floats, known_s: Floats) -> None:
        """`known_s` is when each beat became final."""
        times = beats if np.isnan(self._last_s) else np.concatenate([[self._last_s], beats])
        if times.size:
            self._last_s = times[-1]
        if times.size < 2:
            return
        lengths = np.diff(times)
        earlier = self._recent if self._recent.size else np.full(NEIGHBOURS - 1, np.nan)
        history = np.concatenate([earlier, lengths])
        self._recent = history[1 - NEIGHBOURS :]
        # NaN sorts last, so the first few intervals are compared with the median of those there are.
        ranked = np.sort(sliding_window_view(history, NEIGHBOURS), axis=1)
        usual = ranked[np.arange(lengths.size), np.isfinite(ranked).sum(axis=1) // 2]
        possible = (lengths >= 60 / self._settings.max_rate) & (lengths <= 60 / self._settings.min_rate)
        self._good = np.concatenate([self._good, possible & (abs(lengths - usual) <= TOLERANCE * usual)])
        self._ends_s = np.concatenate([self._ends_s, times[1:]])
        self._lengths_s = np.concatenate([self._lengths_s, lengths])
        self._known_s = np.concatenate([self._known_s, known_s[-lengths.size :]])

    def forget_before(self, time_s: float) -> None:
        old = np.searchsorted(self._ends_s, time_s - STEADY_WINDOW_S)
        self._ends_s, self._lengths_s = self._ends_s[old:], self._lengths_s[old:]
        self._known_s, self._good = self._known_s[old:], self._good[old:]

    def rates(self, seconds: Floats) -> tuple[Floats, Floats]:
        """The mean rate up to each time, NaN without a steady rhythm, and the share of intervals that were good."""
        now, fresh, start, early = (
            np.searchsorted(self._ends_s, seconds - back_s, "right")
            for back_s in (0, self._settings.hold_s + 1, RATE_WINDOW_S, STEADY_WINDOW_S)
        )
        counts = np.concatenate([[0], np.cumsum(self._good)])
        spans = np.concatenate([[0], np.cumsum(self._lengths_s * self._good)])
        count, span_s = counts[now] - counts[start], spans[now] - spans[start]
        share = np.minimum(
            count / np.maximum(now - start, 1), (counts[now] - counts[early]) / np.maximum(now - early, 1)
        )
        steady = (span_s >= MIN_SPAN_S) & (share >= MIN_GOOD_SHARE) & (counts[now] > counts[fresh])
        return np.where(steady, 60 * count / np.maximum(span_s, MIN_SPAN_S), np.nan), share * steady

    def beat_by_beat(self, times: Floats, known_at_s: Floats) -> Floats:
        """60 over the interval, interpolated at `times` between the beats that were final by `known_at_s`."""
        ends_s, rates = self._ends_s[self._good], 60 / self._lengths_s[self._good]
        if ends_s.size < 2:
            return np.full(times.size, np.nan)
        after = np.clip(np.searchsorted(ends_s, times), 1, ends_s.size - 1)
        before_s, after_s = ends_s[after - 1], ends_s[after]
        between = (before_s < times) & (times <= after_s) & (self._known_s[self._good][after] <= known_at_s)
        return np.where(between & (after_s - before_s <= LONGEST_GAP_S), np.interp(times, ends_s, rates), np.nan)
