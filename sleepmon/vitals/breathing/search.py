"""When and where to look for a rhythm, and how much evidence to ask of it."""

from math import log
from typing import NamedTuple

from sleepmon.vitals.breathing.rhythm import Rhythm, find_rhythm
from sleepmon.vitals.breathing.settings import BreathingSettings
from sleepmon.vitals.breathing.shape import opposed
from sleepmon.vitals.breathing.trace import GRID_HZ, Trace


class Window(NamedTuple):
    length_s: int
    every_s: int
    """The seconds between tries."""
    most_nats: float
    """Evidence that noise does not reach in days. Long windows are tried less often, so they need less."""


WINDOWS = (
    Window(8, 1, 28),
    Window(12, 1, 28),
    Window(18, 2, 28),
    Window(27, 3, 26),
    Window(40, 4, 25),
    Window(60, 5, 24),
    Window(85, 8, 24),
)
"""Short ones find clear breathing soon, and long ones find faint or uneven breathing."""
SHORTEST_S = 5
EXPECTED_S = 25.0
"""For this long after a start, a movement or a breath, breathing is what one expects."""
ROUGH_NATS, ANY_NATS = 17.0, 9.0
"""The evidence asked for in that time. Two or three cycles cannot give much against noise that is smooth too."""
CALM_S, CALM = 14, 0.06
"""A trace is calm while its deviation is under this share of the rhythm that follows."""
VOUCHED_S, VOUCHED_SHARE = 6.0, 0.65
"""A sensor gives a lead-in on evidence of its own, so for this long afterwards only this share is asked for."""


def _needed(window: Window, waited_s: float, available_s: float, *, onset: bool) -> tuple[float, float]:
    """The evidence to ask for against rough noise, and against any.

    More is asked the longer nothing is found, and of a short window picked from a long stretch, unless the window is
    where something began. So the chances given to noise add up to little, however long the search goes on.
    """
    late = log(max(waited_s / EXPECTED_S, 1))
    later = max(late - 1, 0)
    picked = 0 if onset else log(max(available_s / window.length_s, 1))
    return (
        min(ROUGH_NATS + 5 * later + 4 * picked, window.most_nats),
        min(ANY_NATS + 5 * (later if onset else late) + 5 * picked, window.most_nats),
    )


class Search:
    """Tries windows of several lengths that end at the present."""

    def __init__(self, settings: BreathingSettings, trace: Trace, found_s: float) -> None:
        self._settings, self._trace, self._found_s = settings, trace, found_s

    def run(self, second: int, earliest: int, waited_s: float, least_size: float) -> tuple[int, Rhythm] | None:
        """A rhythm that lies after cell `earliest` and lasts until now, with the cell at which it starts."""
        end = self._trace.end_at(second)
        available_s = (end - earliest) / GRID_HZ
        if available_s < SHORTEST_S:
            return None
        share = VOUCHED_SHARE if second - self._found_s < VOUCHED_S else 1
        for window in WINDOWS:
            whole = window.length_s >= available_s
            if second % window.every_s == 0 or (whole and available_s < EXPECTED_S):
                start = max(end - window.length_s * GRID_HZ, earliest)
                rhythm = self._try(start, end, least_size)
                if rhythm:
                    onset = self._is_onset(rhythm, earliest, start)
                    rough_nats, any_nats = _needed(window, waited_s, available_s, onset=onset)
                    if rhythm.over_rough > share * rough_nats and rhythm.over_any > share * any_nats:
                        return start, rhythm
            if whole:
                break
        return None

    def _is_onset(self, rhythm: Rhythm, earliest: int, start: int) -> bool:
        """Was the trace calm until a period before the cell at which the rhythm's window starts?"""
        before, stop = max(earliest, start - CALM_S * GRID_HZ), start - round(rhythm.period_s * GRID_HZ)
        return stop - before > 3 * GRID_HZ and float(self._trace.breathing(before, stop).std()) < CALM * rhythm.size

    def _try(self, start: int, end: int, least_size: float) -> Rhythm | None:
        values = self._trace.breathing(start, end)
        if values.max() - values.min() <= least_size:
            return None
        rhythm = find_rhythm(values, self._trace.rate_hz(start, end), self._settings)
        if rhythm is None or rhythm.size <= least_size:
            return None
        if opposed(self._trace.efforts(start, end), round(rhythm.period_s * GRID_HZ / 4)):
            return None
        return rhythm
