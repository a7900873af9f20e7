"""Events that are plain runs of the vitals: movement, absence, lost signal and posture."""

from collections.abc import Iterable

from sleepmon.core.model import STUCK, STUCK_S, Event, Vitals

KINDS = ("movement", "absent", "no_signal", "posture")
OPENING_S = 3
"""A source that takes no longer than this to give its first sample has lost nothing."""


class StateEvents:
    """Gives each event when it ends. A row of vitals stands for the second before it."""

    def __init__(self) -> None:
        self._state, self._state_s, self._why = "", 0.0, ""
        self._posture, self._posture_s = "", 0.0
        self._now_s = 0.0
        self._fresh = False
        """The run began with a change of state, and not with a new night."""

    def feed(self, rows: Iterable[Vitals]) -> list[Event]:
        events: list[Event] = []
        for row in rows:
            self._now_s = row.time_s - 1
            if row.state != self._state:
                events += self._end_state()
                self._state, self._fresh = row.state, True
                self._why = row.lost[0][1] if row.state == "no_signal" and row.lost else ""
            # A posture lasts through a moment of doubt, until another is seen or the sleeper no longer lies there.
            posture = row.posture or (self._posture if row.position == "lying" else "")
            if posture != self._posture:
                events += self._end_posture()
                self._posture = posture
            self._now_s = row.time_s
        return events

    def cut(self) -> list[Event]:
        """End the open events now, as a night closes. If rows follow, they open again."""
        return self._end_state() + self._end_posture()

    def _end_state(self) -> list[Event]:
        start_s, self._state_s = self._state_s, self._now_s
        opening = self._state == "no_signal" and self._now_s <= OPENING_S
        happened = self._state in KINDS and self._now_s > start_s and not opening
        if STUCK in self._why and self._fresh:
            start_s = max(start_s - STUCK_S, 0.0)
        self._fresh = False
        return [Event(start_s, self._now_s - start_s, self._state, self._why)] if happened else []

    def _end_posture(self) -> list[Event]:
        start_s, self._posture_s = self._posture_s, self._now_s
        happened = self._posture and self._now_s > start_s
        return [Event(start_s, self._now_s - start_s, "posture", self._posture)] if happened else []
