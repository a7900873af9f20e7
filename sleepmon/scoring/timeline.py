"""A night's vitals as arrays, one entry a second."""

from collections.abc import Iterable
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from sleepmon.core.errors import SleepmonError
from sleepmon.core.model import Event, State, Vitals
from sleepmon.core.samples import Floats
from sleepmon.dsp.runs import spans

Flags = NDArray[np.bool_]

LONGEST_S = 60 * 86400
BRIEF_SEARCH_S = 120
"""A search for breathing that ends within this time, as after a turn, is part of a measured night."""
_CODES = {state: code for code, state in enumerate(get_args(State))}
_ROW = np.dtype(
    [("time_s", "f8"), ("state", "i1"), ("sitting", "?"), ("object", "?"), ("placed", "?"), ("derived", "?")]
    + [(vital, "f8") for vital in ("breathing_rate", "heart_rate", "breath_size")]
)


def _packed(row: Vitals) -> tuple[float | None, ...]:
    flags = row.position == "sitting", row.position == "object", row.position is not None, row.breathing_derived
    return row.time_s, _CODES[row.state], *flags, row.breathing_rate, row.heart_rate, row.breath_size


class Timeline:
    """Entry `n` is the second from `n` to `n + 1`. A second with no row had no signal."""

    def __init__(self, vitals: Iterable[Vitals]) -> None:
        rows = np.fromiter(map(_packed, vitals), _ROW)
        if not np.all((rows["time_s"] >= 1) & (rows["time_s"] <= LONGEST_S)):
            raise SleepmonError(
                f"vitals.csv has a time_s outside 1 to {LONGEST_S} ({LONGEST_S // 86400} days). Restore it from a copy."
            )
        self.seconds = int(rows["time_s"].max(initial=0))
        self._rows = np.full(self.seconds, np.array(_packed(Vitals(0, "no_signal")), _ROW))
        self._rows[rows["time_s"].astype(np.int64) - 1] = rows
        self.sitting: Flags = self._rows["sitting"]
        self.holds_object: Flags = self._rows["object"]
        self.in_bed = ~self.was("absent", "no_signal")
        self.has_position, self.has_derived_rate = bool(rows["placed"].any()), bool(rows["derived"].any())

    def shown(self, vital: Literal["breathing_rate", "heart_rate", "breath_size"]) -> Floats:
        """NaN where nothing was."""
        return np.where(np.isfinite(self._rows[vital]), self._rows[vital], np.nan)

    def was(self, *states: State) -> Flags:
        return np.isin(self._rows["state"], [_CODES[state] for state in states])

    def during(self, events: Iterable[Event], *kinds: str) -> Flags:
        flags = np.zeros(self.seconds, dtype=np.bool_)
        for event in events:
            if event.kind in kinds:
                flags[max(round(event.start_s), 0) : max(round(event.end_s), 0)] = True
        return flags

    def measured(self, events: Iterable[Event]) -> Flags:
        """The seconds in bed in which an apnea would have been seen."""
        events = list(events)
        if not (self.was("breathing", "unstable") | self.during(events, "apnea", "hypopnea")).any():
            return np.zeros(self.seconds, dtype=np.bool_)
        measured = self.in_bed.copy()
        for start, end in spans(self.was("searching") & ~self.during(events, "apnea", "hypopnea")):
            measured[start:end] = end - start <= BRIEF_SEARCH_S
        return measured & ~self.during(events, "no_signal")
