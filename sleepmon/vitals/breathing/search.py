"""When and where to look for a rhythm, and how much evidence to ask of it."""

from math import log
from typing import NamedTuple

from msgspec.structs import replace

from sleepmon.vitals.breathing.context import Moments
from sleepmon.vitals.breathing.follower import LEAST_SHARE
from sleepmon.vitals.breathing.noise import deviation_above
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
"""For a few times this long after a start, a movement or a breath, breathing is what one expects."""
ROUGH_NATS, SMOOTH_NATS = 17.0, -0.5
"""The evidence asked for in that time. Two or three cycles cannot give much against smoothed noise."""
MOST_SMOOTH_NATS = 9.0
"""A likeness that smoothed noise seldom reaches in a night."""
CALM_S, CALM = 14, 0.06
"""A trace is calm while its deviation is under this share of the rhythm that follows."""
VOUCHED_S, VOUCHED_NATS = 6.0, (6.0, 3.5)
"""A sensor gives a lead-in on evidence of its own, which for this long afterwards stands for so much of each kind."""
APNEA_SHARE = 0.1
"""A rhythm under this share of the lasting breath is an apnea however regular it is, as in the AASM rules."""
DOUBTFUL_CYCLES = 3.5
"""Twitches or tiny bumps in a pause can pass for a rhythm of fewer cycles than this."""
PANTING = 1.5
"""Breathing that was being followed may jump to this many times `max_rate`..."""
PANTING_SHARE, PANTING_GROWTH = 0.4, 2.5
"""...if it keeps this share of its size, and is this much more than the heart gave at such rates just before."""


def _needed(window: Window, waited_s: float, available_s: float, *, onset: bool) -> tuple[float, float]:
    """The evidence to ask for against rough noise, and against smoothed noise.

    More is asked the longer nothing is found, and of a short window picked from a long stretch, unless the window is
    where something began. So the chances given to noise add up to little, however long the search goes on.
    """
    later = max(log(max(waited_s / EXPECTED_S, 1)) - 1, 0)
    picked = 0 if onset else log(max(available_s / window.length_s, 1))
    return (
        min(ROUGH_NATS + 5 * later + 4 * picked, window.most_nats),
        min(SMOOTH_NATS + 4 * later + 3 * picked, MOST_SMOOTH_NATS),
    )


class Search:
    """Tries windows of several lengths that end at the present."""

    def __init__(self, settings: BreathingSettings, twitches: Moments, trace: Trace, found_s: float) -> None:
        self._settings, self._twitches, self._trace, self._found_s = settings, twitches, trace, found_s
        self._panting = replace(settings, min_rate=settings.max_rate, max_rate=PANTING * settings.max_rate)

    def run(self, second: int, earliest: int, waited_s: float, size: float) -> tuple[int, Rhythm] | None:
        """A rhythm that lies after cell `earliest` and lasts until now, with the cell at which it starts.

        `size` is that of the breathing before, or 0 if the scale is not known.
        """
        end = self._trace.end_at(second)
        available_s = (end - earliest) / GRID_HZ
        if available_s < SHORTEST_S:
            return None
        rough_credit, smooth_credit = VOUCHED_NATS if second - self._found_s < VOUCHED_S else (0, 0)
        for window in WINDOWS:
            whole = window.length_s >= available_s
            if second % window.every_s == 0 or (whole and available_s < EXPECTED_S):
                start = max(end - window.length_s * GRID_HZ, earliest)
                rhythm = self._try(start, end, APNEA_SHARE * size, self._settings)
                if rhythm and not (size and self._is_doubtful(rhythm, start, end, size)):
                    onset = self._is_onset(rhythm, earliest, start)
                    rough_nats, smooth_nats = _needed(window, waited_s, available_s, onset=onset)
                    if (
                        rhythm.over_rough > rough_nats - rough_credit
                        and rhythm.over_smooth > smooth_nats - smooth_credit
                    ):
                        return start, rhythm
            if whole:
                break
        return None

    def run_fast(self, second: int, earliest: int, stop: int, size: float) -> tuple[int, Rhythm] | None:
        """A rhythm past `max_rate`, in place of breathing of this size that lay between two cells."""
        end, cells = self._trace.end_at(second), WINDOWS[0].length_s * GRID_HZ
        if min(end - stop, stop - earliest) < cells:
            return None
        low_hz = self._settings.max_rate / 60
        before, now = (deviation_above(self._trace.breathing(cell - cells, cell), low_hz) for cell in (stop, end))
        if now <= PANTING_GROWTH * before:
            return None
        rhythm = self._try(end - cells, end, PANTING_SHARE * size, self._panting)
        if rhythm and rhythm.over_rough > ROUGH_NATS and rhythm.over_smooth > SMOOTH_NATS:
            return end - cells, rhythm
        return None

    def _is_doubtful(self, rhythm: Rhythm, start: int, end: int, size: float) -> bool:
        brief = end - start < DOUBTFUL_CYCLES * rhythm.period_s * GRID_HZ
        return brief and (rhythm.size < LEAST_SHARE * size or self._twitches.last(end / GRID_HZ) * GRID_HZ > start)

    def _is_onset(self, rhythm: Rhythm, earliest: int, start: int) -> bool:
        """Was the trace calm until a period before the cell at which the rhythm's window starts?"""
        before, stop = max(earliest, start - CALM_S * GRID_HZ), start - round(rhythm.period_s * GRID_HZ)
        return stop - before > 3 * GRID_HZ and float(self._trace.breathing(before, stop).std()) < CALM * rhythm.size

    def _try(self, start: int, end: int, least_size: float, settings: BreathingSettings) -> Rhythm | None:
        values = self._trace.breathing(start, end)
        if values.max() - values.min() <= least_size:
            return None
        rhythm = find_rhythm(values, self._trace.rate_hz(start, end), settings)
        if rhythm is None or rhythm.size <= least_size:
            return None
        if opposed(self._trace.efforts(start, end), round(rhythm.period_s * GRID_HZ / 4)):
            return None
        return rhythm
