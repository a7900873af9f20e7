"""A night's vitals as arrays, one entry a second."""

from collections.abc import Iterable, Sequence
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from sleepmon.errors import SleepmonError
from sleepmon.model import Event, State, Vitals
from sleepmon.night.runs import spans

Flags = NDArray[np.bool_]

LONGEST_S = 60 * 86400
BRIEF_SEARCH_S = 120
"""A search for breathing that ends within this time, as after a turn, is part of a measured night."""
_CODES = {state: code for code, state in enumerate(get_args(State))}


class Timeline:
    """Entry `n` is the second from `n` to `n + 1`. A second with no row had no signal."""

    def __init__(self, vitals: Sequence[Vitals]) -> None:
        times = np.array([row.time_s for row in vitals])
        if not np.all((times >= 1) & (times <= LONGEST_S)):
            raise SleepmonError(
                f"vitals.csv has a time_s outside 1 to {LONGEST_S} ({LONGEST_S // 86400} days). Restore it from a copy."
            )
        rows = times.astype(np.int64) - 1
        self.seconds = int(rows.max(initial=-1)) + 1
        self._states = np.full(self.seconds, _CODES["no_signal"], dtype=np.int8)
        self._states[rows] = [_CODES[row.state] for row in vitals]
        self.sitting = np.zeros(self.seconds, dtype=np.bool_)
        self.sitting[rows] = [row.position == "sitting" for row in vitals]
        self.in_bed = ~self.was("absent", "no_signal")

    def was(self, *states: State) -> Flags:
        return np.isin(self._states, [_CODES[state] for state in states])

    def during(self, events: Iterable[Event], *kinds: str) -> Flags:
        flags = np.zeros(self.seconds, dtype=np.bool_)
        for event in events:
            if event.kind in kinds:
                flags[max(round(event.start_s), 0) : max(round(event.end_s), 0)] = True
        return flags

    def measured(self, events: Iterable[Event]) -> Flags:
        """The seconds in bed in which an apnea would have been seen."""
        if not self.was("breathing", "unstable").any():
            return np.zeros(self.seconds, dtype=np.bool_)
        measured = self.in_bed.copy()
        for start, end in spans(self.was("searching") & ~self.during(events, "apnea", "hypopnea")):
            measured[start:end] = end - start <= BRIEF_SEARCH_S
        return measured
