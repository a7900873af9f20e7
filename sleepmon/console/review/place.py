"""Where the reviewer is in a night: the window, and the chosen event."""

from bisect import bisect_left

from sleepmon.model import Event
from sleepmon.morning.handover import BREATHING_KINDS
from sleepmon.morning.overview import Overview
from sleepmon.night.states import EPOCH_S

SPANS_S = (15, 30, 60, 120, EPOCH_S, 900, 1800, 3600)
LISTS = ("Events", "Breathing events", "Alarms and notes", "Changes of state")


class Place:
    def __init__(self, night: Overview) -> None:
        self.start_s = 0.0
        self.span_s = next(span_s for span_s in SPANS_S if span_s >= min(night.duration_s, EPOCH_S))
        self.list_name = LISTS[0]
        self.row, self.chosen = 0, False
        self.follow(night)

    def follow(self, night: Overview) -> None:
        """Take a night, or a newer reading of it."""
        self.night = night
        self.marks = sorted([*night.events, *night.alarm_spans, *night.action_marks], key=lambda mark: mark.start_s)
        """All that happened."""
        self._fill_list()

    @property
    def end_s(self) -> float:
        return self.start_s + self.span_s

    @property
    def focus_s(self) -> float:
        """The chosen event, or else the middle of the window."""
        time_s = self.event.start_s if self.event else self.start_s + self.span_s / 2
        return min(max(time_s, 0), max(self.night.duration_s - 1, 0))

    @property
    def event(self) -> Event | None:
        return self.listed[self.row] if self.chosen else None

    def scroll(self, windows: float) -> None:
        self.go_to(self.start_s + self.span_s * (0.5 + windows))

    def go_to(self, time_s: float) -> None:
        """The list follows the window."""
        self._centre(time_s)
        self._let_go()

    def zoom(self, steps: int) -> None:
        middle_s = self.start_s + self.span_s / 2
        self.span_s = SPANS_S[min(max(SPANS_S.index(self.span_s) + steps, 0), len(SPANS_S) - 1)]
        self._centre(self._middle(self.event) if self.event else middle_s)

    def choose(self, rows: int) -> None:
        """Move in the list, and the window follows. The first step down chooses the row that it has come to."""
        if self.listed:
            self.row = min(max(self.row + rows - (rows > 0 and not self.chosen), 0), len(self.listed) - 1)
            self.chosen = True
            self._centre(self._middle(self.listed[self.row]))

    def next_list(self) -> None:
        self.list_name = LISTS[(LISTS.index(self.list_name) + 1) % len(LISTS)]
        self._fill_list()

    def _middle(self, event: Event) -> float:
        """Of a long event, the start is kept in view."""
        return event.start_s + min(event.duration_s / 2, self.span_s / 4)

    def _centre(self, time_s: float) -> None:
        self.start_s = max(min(round(time_s - self.span_s / 2), self.night.duration_s - self.span_s), 0)

    def _fill_list(self) -> None:
        kinds = {LISTS[1]: (*BREATHING_KINDS, "pulse_apnea"), LISTS[2]: ("alarm", "action", "note")}.get(self.list_name)
        every = self.night.scored.history if self.list_name == LISTS[3] else self.marks
        self.listed = [event for event in every if kinds is None or event.kind in kinds]
        self._let_go()

    def _let_go(self) -> None:
        first = bisect_left(self.listed, self.start_s, key=lambda event: event.start_s) if self.start_s else 0
        self.row, self.chosen = max(min(first, len(self.listed) - 1), 0), False
