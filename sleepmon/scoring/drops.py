"""Find the drops of the breathing under its baseline, and have each judged once the breaths after it are known."""

from collections import deque
from collections.abc import Callable
from math import inf

from msgspec.structs import replace

from sleepmon.core.model import SILENT_S, STUCK_S, Event, Vitals
from sleepmon.scoring.baseline import SPAN_S, EventBaseline
from sleepmon.scoring.classifier import TWITCH_S, Drop, DropClassifier, breathed
from sleepmon.scoring.context import DropHistory
from sleepmon.scoring.events_model import EventModel
from sleepmon.scoring.seconds import WINDOW_S, Second
from sleepmon.scoring.settings import ScoringSettings

RECOVERY_S = 10
"""A drop is compared with this much of the breathing after it."""
HELD_S = SPAN_S // 2
"""A pause may fill this much of the baseline's span. The upper quantile then still comes from breaths."""
LONGEST_S = SPAN_S
"""Breathing that stays small for longer has a new scale, and is no event. An apnea may last any time."""


class DropFinder:
    """It is fed each second. `report` gets each apnea, hypopnea and pause, and whether that may be central."""

    def __init__(
        self, settings: ScoringSettings, least_s: float, model: EventModel, report: Callable[[Event, bool], None]
    ) -> None:
        self._settings, self._least_s, self._report = settings, least_s, report
        self._classifier, self._baseline = DropClassifier(settings, least_s, model), EventBaseline()
        self._history = DropHistory()
        self._open: Drop | None = None
        self._ended: deque[Drop] = deque()
        self._last = Vitals(0, "searching")
        self._scored_s = 0.0
        """No event reaches back before this."""
        self._moved_s = -inf
        self._turned = False
        """The sleeper has moved, and the baseline may not fit the new scale of the signal yet."""

    @property
    def dropping(self) -> bool:
        return bool(self._open or self._ended)

    def add(self, second: Second) -> None:
        vitals, last = second.vitals, self._last
        self._last, state = vitals, vitals.state
        unseen = state == "no_signal" or vitals.time_s > last.time_s + 1
        if unseen or state == "absent" or (vitals.position == "sitting" and state != "apnea"):
            self._interrupt(vitals, left=not unseen)
            return
        if state == "movement":
            self._moved_s = vitals.time_s
        if state == "movement" or vitals.breathing_from != last.breathing_from or vitals.posture != last.posture:
            self._rescale()
        if vitals.time_s < self._moved_s + WINDOW_S:
            second = second.during_movement()
        flagged = state == "apnea" and last.state != "apnea"
        if self._ended:
            self._follow_ended(second)
        if self._open and not flagged and not self._continues(self._open, second):
            self._open.after.append(second)
            self._ended.append(self._open)
            self._open = None
        elif self._open or flagged or second.excursion < self._settings.reduced_depth * self._baseline.high:
            self._extend(second, flagged)
        self._history.add(second, self._baseline.high, self._baseline.effort)
        self._learn(second)

    def finish(self) -> None:
        if self._open:
            self._ended.append(self._open)
            self._open = None
        while self._ended:
            self._score(self._ended.popleft())

    def _interrupt(self, vitals: Vitals, left: bool) -> None:
        """End every drop, because the sleeper has left or sat up, or because the signal is lost."""
        if left and self._open and self._open.after_turn:
            self._open = None  # That movement was the sleeper getting up.
        elif not left and self._open:
            self._trim(self._open, vitals.time_s - STUCK_S - SILENT_S)
        self.finish()
        self._rescale()
        if left:
            self._baseline = EventBaseline()
        self._moved_s = self._scored_s = vitals.time_s

    def _trim(self, drop: Drop, from_s: float) -> None:
        """A stuck or frozen sensor looks like a pause until it is noticed, so a drop loses what led up to a loss."""
        drop.seconds = [second for second in drop.seconds if second.vitals.time_s <= from_s]
        drop.flagged_s = [time_s for time_s in drop.flagged_s if time_s <= from_s]
        self._open = drop if drop.seconds else None

    def _rescale(self) -> None:
        self._turned = True
        self._baseline.renew()

    def _learn(self, second: Second) -> None:
        """The baseline follows short drops too, or it could only rise. It must not sink through a long pause."""
        drop = self._open
        if drop and second.vitals.state in ("apnea", "searching") and (drop.after_turn or len(drop.seconds) > HELD_S):
            return
        self._baseline.add(second)
        if second.excursion >= self._settings.reduced_depth * self._baseline.high:
            self._turned = False

    def _continues(self, drop: Drop, second: Second) -> bool:
        vitals = second.vitals
        if not second.excursion < self._settings.reduced_depth * drop.levels.high:
            # Where the waveform shows no drop at all it is too noisy to judge, and the vitals are followed.
            return vitals.state == "apnea" and not drop.visible
        if len(drop.seconds) >= LONGEST_S:
            flat = second.excursion <= self._settings.apnea_depth * drop.levels.high
            return vitals.state == "apnea" or (vitals.state == "searching" and flat)
        return not (drop.after_turn and vitals.state in ("breathing", "unstable"))

    def _extend(self, second: Second, flagged: bool) -> None:
        if not self._open and self._ended and self._resumes(self._ended[-1], second, flagged):
            self._open = self._ended.pop()
            self._open.seconds += self._open.after[:-1]
            self._open.after = []
        if not self._open:
            levels = self._baseline.levels(second.vitals.time_s, self._settings.apnea_depth)
            self._open = Drop(levels, self._history.context(second.vitals.time_s, levels), self._turned)
        drop = self._open
        drop.seconds.append(second)
        del drop.seconds[LONGEST_S:-HELD_S]
        drop.visible |= second.excursion < self._settings.unsteady_depth * drop.levels.high
        if flagged and not self._classifier.refutes_flag(drop):
            drop.flagged_s = [*drop.flagged_s[-LONGEST_S:], second.vitals.time_s]

    def _resumes(self, drop: Drop, second: Second, flagged: bool) -> bool:
        """Whether an ended drop reopens: no breath interrupted it, or the vitals flag an apnea just as it ends."""
        if len(drop.after) > TWITCH_S or not self._classifier.has_stopped(drop):
            return flagged and len(drop.after) <= WINDOW_S
        return flagged or not breathed(drop.after)

    def _follow_ended(self, second: Second) -> None:
        for drop in self._ended:
            drop.after.append(second)
        if len(self._ended[0].after) >= RECOVERY_S:
            self._score(self._ended.popleft())

    def _score(self, drop: Drop) -> None:
        if self._classifier.is_deep(drop):
            self._history.add_drop(drop.seconds[0].vitals.time_s)
        for event, central in self._classifier.events(drop):
            start_s = max(event.start_s, self._scored_s)
            if event.end_s - start_s >= self._least_s:  # Otherwise it is the tail of the event before.
                self._report(replace(event, start_s=start_s, duration_s=event.end_s - start_s), central)
                self._scored_s = event.end_s
