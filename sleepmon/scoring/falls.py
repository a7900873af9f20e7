"""Find the falls of the breathing under its baseline, and have each judged once the breaths after it are known."""

from collections import deque
from collections.abc import Callable
from math import inf

from msgspec.structs import replace

from sleepmon.core.model import SILENT_S, STUCK_S, Event, Vitals
from sleepmon.scoring.baseline import SPAN_S, EventBaseline
from sleepmon.scoring.context import FallHistory
from sleepmon.scoring.events_model import EventModel
from sleepmon.scoring.judge import TWITCH_S, Fall, FallClassifier, breathed
from sleepmon.scoring.seconds import WINDOW_S, Second
from sleepmon.scoring.settings import ScoringSettings

RECOVERY_S = 10
"""A fall is compared with this much of the breathing after it."""
HELD_S = SPAN_S // 2
"""A pause may fill this much of the baseline, which still leaves the breaths on top."""
LONGEST_S = SPAN_S
"""Breathing that stays small for longer has a new scale, and is no event. An apnea may last any time."""


class Falls:
    """Is fed each second in turn. `report` gets each apnea, hypopnea and pause, and whether it may be central."""

    def __init__(
        self, settings: ScoringSettings, least_s: float, model: EventModel, report: Callable[[Event, bool], None]
    ) -> None:
        self._settings, self._least_s, self._report = settings, least_s, report
        self._judge, self._baseline = FallClassifier(settings, least_s, model), EventBaseline()
        self._history = FallHistory()
        self._open: Fall | None = None
        self._ended: deque[Fall] = deque()
        self._last = Vitals(0, "searching")
        self._scored_s = 0.0
        """No event reaches back before this."""
        self._moved_s = -inf
        self._turned = False
        """The sleeper has moved, and the baseline may not fit the new scale of the signal yet."""

    @property
    def falling(self) -> bool:
        return bool(self._open or self._ended)

    def add(self, second: Second) -> None:
        vitals, last = second.vitals, self._last
        self._last, state = vitals, vitals.state
        unseen = state == "no_signal" or vitals.time_s > last.time_s + 1
        if unseen or state == "absent" or (vitals.position == "sitting" and state != "apnea"):
            self._break_off(vitals, left=not unseen)
            return
        if state == "movement":
            self._moved_s = vitals.time_s
        if state == "movement" or vitals.breathing_from != last.breathing_from or vitals.posture != last.posture:
            self._rescale()
        if vitals.time_s < self._moved_s + WINDOW_S:
            second = second.shaken()
        called = state == "apnea" and last.state != "apnea"
        if self._ended:
            self._follow_ended(second)
        if self._open and not called and not self._goes_on(self._open, second):
            self._open.after.append(second)
            self._ended.append(self._open)
            self._open = None
        elif self._open or called or second.swing < self._settings.reduced_depth * self._baseline.high:
            self._extend(second, called)
        self._history.add(second, self._baseline.high, self._baseline.effort)
        self._learn(second)

    def finish(self) -> None:
        if self._open:
            self._ended.append(self._open)
            self._open = None
        while self._ended:
            self._score(self._ended.popleft())

    def _break_off(self, vitals: Vitals, left: bool) -> None:
        """Nobody lies there, or nothing can be seen."""
        if left and self._open and self._open.after_turn:
            self._open = None  # That movement was the sleeper getting up.
        elif not left and self._open:
            self._take_back(self._open, vitals.time_s - STUCK_S - SILENT_S)
        self.finish()
        self._rescale()
        if left:
            self._baseline = EventBaseline()
        self._moved_s = self._scored_s = vitals.time_s

    def _take_back(self, fall: Fall, from_s: float) -> None:
        """A stuck or frozen sensor looks like a pause until it is noticed, so a fall loses what led up to a loss."""
        fall.seconds = [second for second in fall.seconds if second.vitals.time_s <= from_s]
        fall.called_s = [time_s for time_s in fall.called_s if time_s <= from_s]
        self._open = fall if fall.seconds else None

    def _rescale(self) -> None:
        self._turned = True
        self._baseline.renew()

    def _learn(self, second: Second) -> None:
        """The baseline follows short falls too, or it could only rise. It must not sink through a long pause."""
        fall = self._open
        if fall and second.vitals.state in ("apnea", "searching") and (fall.after_turn or len(fall.seconds) > HELD_S):
            return
        self._baseline.add(second)
        if second.swing >= self._settings.reduced_depth * self._baseline.high:
            self._turned = False

    def _goes_on(self, fall: Fall, second: Second) -> bool:
        vitals = second.vitals
        if not second.swing < self._settings.reduced_depth * fall.levels.high:
            # Where the waveform shows no fall at all it is too noisy to judge, and the vitals are followed.
            return vitals.state == "apnea" and not fall.visible
        if len(fall.seconds) >= LONGEST_S:
            flat = second.swing <= self._settings.apnea_depth * fall.levels.high
            return vitals.state == "apnea" or (vitals.state == "searching" and flat)
        return not (fall.after_turn and vitals.state in ("breathing", "unstable"))

    def _extend(self, second: Second, called: bool) -> None:
        if not self._open and self._ended and self._resumes(self._ended[-1], second, called):
            self._open = self._ended.pop()
            self._open.seconds += self._open.after[:-1]
            self._open.after = []
        if not self._open:
            levels = self._baseline.levels(second.vitals.time_s, self._settings.apnea_depth)
            self._open = Fall(levels, self._history.prelude(second.vitals.time_s, levels), self._turned)
        fall = self._open
        fall.seconds.append(second)
        del fall.seconds[LONGEST_S:-HELD_S]
        fall.visible |= second.swing < self._settings.unsteady_depth * fall.levels.high
        if called and not self._judge.refutes_call(fall):
            fall.called_s = [*fall.called_s[-LONGEST_S:], second.vitals.time_s]

    def _resumes(self, fall: Fall, second: Second, called: bool) -> bool:
        """What broke into the fall was no breath. The vitals may also call an apnea just as it ends."""
        if len(fall.after) > TWITCH_S or not self._judge.has_stopped(fall):
            return called and len(fall.after) <= WINDOW_S
        return called or not breathed(fall.after)

    def _follow_ended(self, second: Second) -> None:
        for fall in self._ended:
            fall.after.append(second)
        if len(self._ended[0].after) >= RECOVERY_S:
            self._score(self._ended.popleft())

    def _score(self, fall: Fall) -> None:
        if self._judge.is_deep(fall):
            self._history.add_fall(fall.seconds[0].vitals.time_s)
        for event, central in self._judge.events(fall):
            start_s = max(event.start_s, self._scored_s)
            if event.end_s - start_s >= self._least_s:  # Otherwise it is the tail of the event before.
                self._report(replace(event, start_s=start_s, duration_s=event.end_s - start_s), central)
                self._scored_s = event.end_s
