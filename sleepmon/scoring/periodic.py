"""Cheyne-Stokes breathing, by the AASM's adult rule of 2012: three or more central events in a row, between breaths
that wax and wane, with a cycle of 40 s or more. The rule's further demand of five events an hour over two hours is
left to the reader of the report, so that a spell can be shown when it ends.
"""

from collections import deque
from statistics import fmean

from sleepmon.core.model import Event
from sleepmon.scoring.seconds import WINDOW_S, Second

MIN_EVENTS = 3
CYCLE_S = (40, 180)
"""The upper bound only keeps unrelated events apart: the usual cycle is 45 to 90 s."""
MIN_BREATHING_S = 24
"""Waxing and waning takes about six breaths. The gasps between obstructions are mostly fewer."""
TAPER = {"apnea": 0.7, "hypopnea": 0.9}
"""The quarter of the breathing next to each event must be under this share of its middle. After an obstruction the
first breaths are the largest. A hypopnea holds most of the taper itself, so less is asked beside one."""


class CheyneStokes:
    """Is told each second and each drop, and appends spells to `events` as they end."""

    def __init__(self, events: list[Event]) -> None:
        self._events = events
        self._seconds: deque[Second] = deque(maxlen=2 * CYCLE_S[1])
        self._first_s, self._count = 0.0, 0
        self._last: Event | None = None
        self._typed = False

    def add(self, second: Second, dropping: bool) -> None:
        """`dropping`: an event may be under way, and is worth waiting for."""
        self._seconds.append(second)
        if self._last and second.vitals.time_s > self._last.start_s + CYCLE_S[1] * (1 + dropping):
            self.finish()

    def add_drop(self, drop: Event, central: bool) -> None:
        if not (central and self._last and self._follows(self._last, drop)):
            self.finish()
            self._first_s = drop.start_s
        if central:
            self._last = drop
            self._count += 1
            self._typed |= drop.detail == "central"

    def finish(self) -> None:
        if self._last and self._count >= MIN_EVENTS:
            cycle_s = (self._last.start_s - self._first_s) / (self._count - 1)
            detail = f"cycle {cycle_s:.0f} s" + ("" if self._typed else " (may be obstructive)")
            self._events.append(Event(self._first_s, self._last.end_s - self._first_s, "cheyne_stokes", detail))
        self._last, self._count, self._typed = None, 0, False

    def _follows(self, last: Event, drop: Event) -> bool:
        if not CYCLE_S[0] <= drop.start_s - last.start_s <= CYCLE_S[1] or drop.start_s - last.end_s < MIN_BREATHING_S:
            return False
        excursions = [s.excursion for s in self._seconds if last.end_s < s.vitals.time_s < drop.start_s + WINDOW_S]
        quarter = len(excursions) // 4
        if not quarter:
            return False
        waxing, middle, waning = (
            fmean(excursions[:quarter]),
            fmean(excursions[quarter:-quarter]),
            fmean(excursions[-quarter:]),
        )
        return waxing < TAPER[last.kind] * middle and waning < TAPER[drop.kind] * middle
