"""Heartbeat times from RR intervals, and from the stamps beside them if there are any.

A chest strap stamps an interval only to the second, or when its packet arrives, and sends nothing while it has lost
contact. So the intervals space the beats, and the stamps tell only how long each dropout was.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sleepmon.core.samples import Floats
from sleepmon.sources.tables.blocks import TableBlock, Tally, with_neighbours
from sleepmon.sources.tables.units import SECONDS

# A packet can be late but never early, so the true lag of stamps behind beats is the minimum over this many.
_LAG_BEATS = 128
# A smaller rise of that lag may come from the stamps' own coarseness.
_MIN_DROPOUT_S = 3.0
# A fall this large is a clock that was set back, or that has drifted.
_SET_BACK_S = 60.0
MAX_INTERVAL_S = 10.0
"""A longer interval is corrupt or spans a dropout, and where there are stamps they tell which."""
_RATIO_SPANS = (20, 200)
_RATIO_TOLERANCE = 0.1
_EXACT_S = 0.005


def stamp_unit(stamps: Floats, intervals_s: Floats) -> str:
    """Return the unit in which the stamps advance as fast as the intervals add up, or "" if there is none."""
    known = np.isfinite(stamps)
    stamps, beats = stamps[known], np.where(intervals_s < MAX_INTERVAL_S, intervals_s, 0).cumsum()[known]
    for span in _RATIO_SPANS if len(stamps) > 1 else ():
        apart = min(span, len(stamps) - 1)
        ratios = (stamps[apart:] - stamps[:-apart]) / (beats[apart:] - beats[:-apart])
        for unit, seconds in SECONDS.items():
            if np.mean(np.abs(ratios * seconds - 1) < _RATIO_TOLERANCE) >= 0.25:
                return unit
    return ""


def are_beat_times(stamps_s: Floats, intervals_s: Floats) -> bool:
    """Whether the stamps are the beats themselves: each interval is the step to its stamp, or to the next."""
    steps = np.diff(stamps_s)
    return any(np.mean(np.abs(steps - given) < _EXACT_S) > 0.5 for given in (intervals_s[1:], intervals_s[:-1]))


class BeatAccumulator:
    """Sums RR intervals into beat times. Its input blocks have stamps in seconds as times, and an interval as value."""

    def __init__(self, interval_unit: str) -> None:
        self.dropouts, self.set_back = Tally(), Tally()
        self.lost_s = 0.0
        self.scale = SECONDS[interval_unit]
        self._lag_s = math.nan

    def beats(self, blocks: Iterable[TableBlock]) -> Iterator[TableBlock]:
        """Yield the beat times. The first beat is at 0, and each interval ends at another."""
        last_s = 0.0
        for block, own in with_neighbours(blocks, _LAG_BEATS):
            summed = block.values[:, 0].cumsum() * self.scale
            summed += last_s - (summed[own.start - 1] if own.start else 0.0)
            lags = np.pad(block.times - summed, (0, _LAG_BEATS), constant_values=np.nan)
            min_lags = np.fmin.reduce(sliding_window_view(lags, _LAG_BEATS + 1), axis=1)
            lines, times = block.lines[own], summed[own] + self._dropout_totals(min_lags[own], block.lines[own])
            if not last_s:
                lines, times = np.r_[lines[0], lines], np.r_[0.0, times]
            last_s = float(summed[own][-1])
            yield TableBlock(lines, times, np.empty((len(times), 0)))

    def _dropout_totals(self, lags: Floats, lines: np.ndarray) -> Floats:
        """The time that dropouts have taken, up to each beat."""
        lost = []
        for lag_s, line in zip(lags.tolist(), lines.tolist(), strict=True):
            rise_s = lag_s - self._lag_s
            if rise_s > _MIN_DROPOUT_S:
                self.dropouts.add(f"before line {line}")
                self.lost_s += rise_s
            elif rise_s < -_SET_BACK_S:
                self.set_back.add(f"after line {line}")
            if rise_s > _MIN_DROPOUT_S or rise_s < -_SET_BACK_S or math.isnan(self._lag_s):
                self._lag_s = lag_s
            lost.append(self.lost_s)
        return np.array(lost)

    def notes(self) -> list[str]:
        return [
            *self.dropouts.notes(f"Dropouts that the stamps show, of {self.lost_s:.0f} s in all"),
            *self.set_back.notes("Times that the stamps fell behind the intervals, which were trusted"),
        ]
