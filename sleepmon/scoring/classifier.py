"""Decide whether a drop of the breathing holds apneas, is a hypopnea, or is nothing.

After the AASM's adult rules of 2012. They ask for airflow and oxygen, which a contactless sensor lacks, so the depths
that count are the `[scoring]` settings. Effort tells the types apart as in Aoki's thesis on the fibre-grating sensor
(section 4.1.3): in an obstructive apnea chest and abdomen still move, but against each other.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import isnan
from statistics import median

from sleepmon.core.model import Event
from sleepmon.scoring.baseline import Levels
from sleepmon.scoring.context import DropContext
from sleepmon.scoring.events_model import EventModel, drop_features
from sleepmon.scoring.seconds import WINDOW_S, Second
from sleepmon.scoring.settings import ScoringSettings

TWITCH_S = WINDOW_S + 4
"""A twitch of up to 4 s shows in the excursion for this long. It does not end an apnea."""
APART_S = 30
"""Pauses with only shallow breaths between them are one apnea, unless they are further apart than this."""
CONFIRM_S = 2
"""The vitals go on saying `apnea` for at least this long into the first breath."""
EDGE_S = 2
"""A drop takes in about this much of the good breath on each side."""
SEARCH_S = 10
"""After a turn a sensor may hold its signal still for this long, while it looks for the breathing."""
CALM_S, RESTLESS_S, SIGH = 30, 30, 1.5
"""Breathing is calm if the last surge was over `CALM_S` ago, surges filled under `RESTLESS_S` of the last quarter of
an hour, and none of the last breaths was `SIGH` times the baseline."""
EFFORT = 0.1
"""Chest and abdomen that move by this share of their baseline are trying to breathe."""


@dataclass(slots=True)
class Drop:
    """A stretch of reduced breathing. Of a very long one, only the beginning and the end are kept."""

    levels: Levels
    context: DropContext
    after_turn: bool
    seconds: list[Second] = field(default_factory=list)
    after: list[Second] = field(default_factory=list)
    flagged_s: list[float] = field(default_factory=list)
    """When the vitals began to say `apnea`."""
    visible: bool = False
    """The waveform shows it, and not only the vitals."""


@dataclass(slots=True)
class _Pause:
    start_s: float
    end_s: float
    seconds: list[Second] = field(default_factory=list)
    flagged: bool = False


def breathed(seconds: Sequence[Second]) -> bool:
    """A breath was found in these seconds, and no twitch that could have faked it."""
    last_s = seconds[-1].vitals.last_breath_s
    return last_s is not None and last_s > seconds[0].vitals.time_s - 2 and not any(s.twitch for s in seconds)


class DropClassifier:
    """Turns a drop that has ended into events. `least_s` is the shortest event."""

    def __init__(self, settings: ScoringSettings, least_s: float, model: EventModel) -> None:
        self._settings, self._least_s, self._model = settings, least_s, model

    def has_stopped(self, drop: Drop) -> bool:
        flat = self._settings.apnea_depth * drop.levels.high
        return any(s.vitals.state == "apnea" or s.excursion <= flat for s in drop.seconds[-WINDOW_S:])

    def refutes_flag(self, drop: Drop) -> bool:
        """The vitals have just said `apnea`, but the waveform has come back from a short lull: they missed a breath."""
        inside = drop.seconds[-CONFIRM_S - WINDOW_S : -CONFIRM_S]
        full = self._settings.reduced_depth * drop.levels.high
        return drop.visible and sum(second.excursion >= full and not second.twitch for second in inside) == WINDOW_S

    def events(self, drop: Drop) -> list[tuple[Event, bool]]:
        """The events that a drop holds, each with whether it may be central."""
        start_s = drop.seconds[0].vitals.time_s - WINDOW_S
        duration_s = drop.seconds[-1].vitals.time_s - start_s
        if duration_s < self._least_s - 1 and not drop.flagged_s:
            return []
        # A signal that only changed its scale does not come back, so the breaths after the drop count as well.
        recovery = [second.excursion for second in drop.after if second.excursion >= 0]
        baseline = min(drop.levels.high, median(recovery)) if recovery else drop.levels.high
        features = drop_features(drop.levels, drop.context, drop.seconds, drop.after)
        likely = self._model.log_odds(start_s, start_s + duration_s, features) > 0
        # Out of calm breathing, the rules alone decide. Among sighs and movements, the sleeper may well be awake.
        calm = drop.context.since_surge_s > CALM_S and drop.context.surges < RESTLESS_S and not drop.context.peak > SIGH
        pauses = [p for p in self._pauses(drop, baseline) if self._is_apnea(p, drop)]
        if pauses:
            return [self._apnea(pause, drop, likely or calm) for pause in pauses]
        clear = calm and duration_s - 2 * EDGE_S >= self._least_s and self._is_hypopnea(drop, baseline)
        if clear or (likely and drop.after and not drop.after_turn and drop.context.drops + drop.seconds[0].airflow):
            strained = sum(s.effort >= self._settings.reduced_depth * drop.levels.effort for s in drop.seconds)
            length_s = max(duration_s - 2 * EDGE_S, self._least_s)
            return [
                (Event(start_s + (duration_s - length_s) / 2, length_s, "hypopnea"), strained < len(drop.seconds) / 2)
            ]
        return []

    def is_deep(self, drop: Drop) -> bool:
        """Whether a drop counts as a neighbour of the next ones, whatever it is scored as."""
        sizes = [
            [second.excursion for second in seconds if second.excursion >= 0] for seconds in (drop.seconds, drop.after)
        ]
        if not all(sizes) or len(drop.seconds) + WINDOW_S < self._least_s:
            return False
        return median(sizes[0]) < self._settings.hypopnea_depth * min(drop.levels.high, median(sizes[1]))

    def _apnea(self, pause: _Pause, drop: Drop, asleep: bool) -> tuple[Event, bool]:
        """A long pause is an apnea even in someone who may be awake."""
        duration_s = pause.end_s - pause.start_s
        if not asleep and duration_s < 2 * self._least_s:
            return Event(pause.start_s, duration_s, "pause"), False
        detail = _type(pause, drop)
        return Event(pause.start_s, duration_s, "apnea", detail), detail in ("central", "")

    def _pauses(self, drop: Drop, baseline: float) -> list[_Pause]:
        flat = self._settings.apnea_depth * _least(baseline, 2 * drop.levels.steady)
        pauses: list[_Pause] = []
        between: list[Second] = []
        for second in drop.seconds:
            now_s = second.vitals.time_s
            low, flagged = second.excursion < self._settings.unsteady_depth * drop.levels.high, now_s in drop.flagged_s
            if not (
                second.excursion <= flat or flagged or (second.vitals.state == "apnea" and (low or not drop.visible))
            ):
                between.append(second)
                continue
            end_s = now_s if low else now_s - CONFIRM_S
            if not pauses or (between and self._separates([*between, second], drop)):
                pauses.append(_Pause(now_s - WINDOW_S, end_s))
            pause, between = pauses[-1], []
            pause.end_s = max(pause.end_s, end_s)
            pause.seconds.append(second)
            if flagged:
                pause.start_s, pause.flagged = min(pause.start_s, end_s - self._least_s), True
        return pauses

    def _is_apnea(self, pause: _Pause, drop: Drop) -> bool:
        least_s = self._least_s + SEARCH_S * _was_searching(pause, drop)
        return pause.flagged or pause.end_s - pause.start_s >= least_s

    def _separates(self, between: list[Second], drop: Drop) -> bool:
        """Whether the seconds between two pauses make them separate events."""
        if len(between) > APART_S:
            return True
        return breathed(between) and any(
            s.excursion >= self._settings.hypopnea_depth * drop.levels.high for s in between
        )

    def _is_hypopnea(self, drop: Drop, baseline: float) -> bool:
        excursions = [second.excursion for second in drop.seconds if second.excursion >= 0]
        if drop.after_turn or not drop.after or not excursions:
            return False
        settings, size = self._settings, median(excursions)
        if size > settings.hypopnea_depth * drop.levels.steady:
            return False  # Quiet breathing only looks small between large movements or sighs.
        return size <= max(settings.unsteady_depth * baseline, settings.hypopnea_depth * min(baseline, drop.levels.low))


def _least(value: float, other: float) -> float:
    return value if isnan(other) else min(value, other)


def _was_searching(pause: _Pause, drop: Drop) -> bool:
    """Whether the signal after a turn lacks even noise, which means that the sensor was searching, not measuring."""
    return drop.after_turn and sum(second.excursion > 0 for second in pause.seconds) < len(pause.seconds) / 2


def _type(pause: _Pause, drop: Drop) -> str:
    """Central without effort, obstructive with it, and mixed where the effort starts late."""
    known = [second for second in pause.seconds if second.effort >= 0 and not second.twitch]
    if not known or not drop.levels.effort > 0 or _was_searching(pause, drop):
        return ""
    efforts = [second.effort > EFFORT * drop.levels.effort for second in known]
    third = max(len(efforts) // 3, 1)
    if sum(efforts) < third:
        return "central"
    return "mixed" if sum(efforts[:third]) < third / 2 < sum(efforts[-third:]) else "obstructive"
