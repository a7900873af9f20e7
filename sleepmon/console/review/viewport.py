"""The review's position in a night: the visible window of time, and the selected event."""

from bisect import bisect_left

from sleepmon.console.review.night import ShownNight
from sleepmon.core.model import BREATHING_KINDS, Event

SPANS_S = (15, 30, 60, 90, 120, 180, 360, 900, 1800, 3600)
DEFAULT_SPAN_S = 120
CONTEXT_S = 26
"""The window is at least this much longer than its event, which shows about three breaths on each side."""
MAX_EVENT_S = 600
"""Only the start of a longer event, such as a posture, is shown."""
LEAD_S = 45
"""An alarm with no pause is shown with this much of what led up to it."""
PAUSES = ("apnea", "pause")
LISTS = {
    "Events": None,
    "Breathing events": (*BREATHING_KINDS, "pulse_apnea"),
    "Alarms and notes": ("alarm", "action", "note"),
    "Changes of state": None,
}


class Viewport:
    def __init__(self, night: ShownNight) -> None:
        self.night = night
        self.start_s: float = 0.0
        self.span_s = _span_for(min(night.duration_s, DEFAULT_SPAN_S))
        self.list_name = "Events"
        self.row, self.chosen = 0, False
        self._zoomed = False
        """Whether the user has zoomed since the event was selected."""
        self._fill_list()

    @property
    def end_s(self) -> float:
        return self.start_s + self.span_s

    @property
    def focus_s(self) -> float:
        """The time of the selected event, or else of the middle of the window."""
        time_s = self.event.start_s if self.event else self.start_s + self.span_s / 2
        return min(max(time_s, 0), max(self.night.duration_s - 1, 0))

    @property
    def event(self) -> Event | None:
        return self.listed[self.row] if self.chosen else None

    @property
    def shaded(self) -> Event | None:
        """The event to highlight: the selected one, or for an alarm the pause that raised it, if there is one."""
        event = self.event
        if event is None or event.kind != "alarm":
            return event
        pauses = (mark for mark in self.night.marks if mark.kind in PAUSES)
        # A breath is known only some seconds after it begins, so an alarm may be raised just after its pause.
        return next((pause for pause in pauses if pause.start_s <= event.start_s <= pause.end_s + 4), event)

    def follow(self, night: ShownNight) -> None:
        """Switch to a newer reading of the night. The selection stays, and a window at the end moves with the end."""
        event, moved_s, at_end = self.event, self.night.zero_s - night.zero_s, self.end_s >= self.night.duration_s
        self.night = night
        self._centre(night.duration_s if at_end and night.growing else self.start_s + moved_s + self.span_s / 2)
        self._fill_list()
        if event:
            self.find(event.kind, event.start_s + moved_s)

    def scroll(self, windows: float) -> None:
        self.go_to(self.start_s + self.span_s * (0.5 + windows))

    def go_to(self, time_s: float) -> None:
        """Centre the window on a time, and scroll the list to match."""
        self._centre(time_s)
        self._deselect()

    def zoom(self, steps: int) -> None:
        middle_s, self._zoomed = self.start_s + self.span_s / 2, True
        self.span_s = SPANS_S[min(max(SPANS_S.index(self.span_s) + steps, 0), len(SPANS_S) - 1)]
        self._centre(middle_s)
        self._frame_event()

    def choose(self, rows: int) -> None:
        """Move the selection and zoom to its event. With nothing selected, a step down selects the current row."""
        if self.listed:
            self.row = min(max(self.row + rows - (rows > 0 and not self.chosen), 0), len(self.listed) - 1)
            self.chosen, self._zoomed = True, False
            self._frame_event()

    def find(self, kind: str, start_s: float) -> bool:
        """Select the event of a kind that starts at about a time. Return False if none is listed."""
        near = [(abs(each.start_s - start_s), n) for n, each in enumerate(self.listed) if each.kind == kind]
        if found := bool(near) and min(near)[0] < 3:
            self.row, self.chosen = min(near)[1], True
            self._frame_event()
        return found

    def next_list(self) -> None:
        names = list(LISTS)
        self.list_name = names[(names.index(self.list_name) + 1) % len(names)]
        self._fill_list()

    def _frame_event(self) -> None:
        if not (event := self.shaded):
            return
        start_s, length_s = event.start_s, event.duration_s * (event.duration_s <= MAX_EVENT_S)
        if event.kind == "alarm":
            start_s, length_s = start_s - LEAD_S, LEAD_S
        if not self._zoomed:
            self.span_s = _span_for(max(length_s + CONTEXT_S, 1.4 * length_s, 60))
        self._centre(start_s + min(length_s / 2, 0.4 * self.span_s))

    def _centre(self, time_s: float) -> None:
        self.start_s = max(min(round(time_s - self.span_s / 2), self.night.duration_s - self.span_s), 0)

    def _fill_list(self) -> None:
        kinds = LISTS[self.list_name]
        every = self.night.history if self.list_name == "Changes of state" else self.night.marks
        self.listed = [event for event in every if kinds is None or event.kind in kinds]
        self._deselect()

    def _deselect(self) -> None:
        """Clear the selection, and scroll the list to the start of the window."""
        first = bisect_left(self.listed, self.start_s, key=lambda event: event.start_s) if self.start_s else 0
        self.row, self.chosen = max(min(first, len(self.listed) - 1), 0), False


def _span_for(length_s: float) -> int:
    return next((span_s for span_s in SPANS_S if span_s >= length_s), SPANS_S[-1])
