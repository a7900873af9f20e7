"""When and where to look for a rhythm, and how much evidence to ask of it."""

from math import log1p

from sleepmon.vitals.breathing.rhythm import Rhythm, find_rhythm
from sleepmon.vitals.breathing.settings import BreathingSettings
from sleepmon.vitals.breathing.shape import opposed
from sleepmon.vitals.breathing.trace import GRID_HZ, Trace

WINDOWS_S = ((8, 1), (12, 1), (18, 2), (27, 3), (40, 4), (60, 6))
"""Each window's length, and the seconds between tries. Short ones find clear breathing soon, long ones faint."""
SHORTEST_S = 7
FIRST_NATS = 7.0
"""The evidence asked for straight after a start, a movement or a breath, when breathing is what one expects."""
EXPECTED_S = 25.0


def needed_nats(searched_s: float) -> float:
    """The longer nothing is found the more is asked, so that the chances given to noise add up to little."""
    return FIRST_NATS + min(12 * log1p(max(searched_s - EXPECTED_S, 0) / EXPECTED_S), 23)


def search(
    trace: Trace, earliest: int, end: int, second: int, least_size: float, settings: BreathingSettings
) -> Rhythm | None:
    """A rhythm that lies after cell `earliest` and lasts until `end`. Its start is given as a cell of the trace."""
    searched_s = (end - earliest) / GRID_HZ
    if searched_s < SHORTEST_S:
        return None
    for window_s, every_s in WINDOWS_S:
        whole = window_s >= searched_s
        if second % every_s and not (whole and searched_s < EXPECTED_S):
            continue
        start = max(end - window_s * GRID_HZ, earliest)
        values = trace.breathing(start, end)
        if values.max() - values.min() > least_size:
            rhythm = find_rhythm(values, trace.rate_hz(start, end), settings)
            if rhythm and rhythm.size > least_size and rhythm.evidence > needed_nats(searched_s):
                if opposed(trace.efforts(start, end), round(rhythm.period_s * GRID_HZ / 4)):
                    return None
                return rhythm._replace(start=start)
        if whole:
            break
    return None
