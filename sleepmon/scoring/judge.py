"""Decide whether a fall of the breathing holds apneas, is a hypopnea, or is nothing.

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
from sleepmon.scoring.context import Prelude
from sleepmon.scoring.events_model import EventModel, fall_features
from sleepmon.scoring.seconds import WINDOW_S, Second
from sleepmon.scoring.settings import ScoringSettings

TWITCH_S = WINDOW_S + 4
"""A twitch of up to 4 s shows in the swing for this long. It does not end an apnea."""
APART_S = 30
"""Pauses with only shallow breaths between them are one apnea, unless they are further apart than this."""
CONFIRM_S = 2
"""The vitals go on saying `apnea` for at least this long into the first breath."""
EDGE_S = 2
"""A fall takes in about this much of the good breath on each side."""
SEARCH_S = 10
"""After a turn a sensor may hold its signal still for this long, while it looks for the breathing."""
CALM_S, RESTLESS_S, SIGH = 30, 30, 1.5
"""Breathing is calm if the last jolt is this long ago, jolts filled under this long of the last quarter of an hour,
and none of the last breaths was this many times the baseline."""
EFFORT = 0.1
"""Chest and abdomen that move by this share of their baseline are trying to breathe."""


@dataclass(slots=True)
class Fall:
    """A stretch of reduced breathing. Of a very long one, only the beginning and the end are kept."""

    levels: Levels
    prelude: Prelude
    after_turn: bool
    seconds: list[Second] = field(default_factory=list)
    after: list[Second] = field(default_factory=list)
    called_s: list[float] = field(default_factory=list)
    """When the vitals began to say `apnea`."""
    visible: bool = False
    """The waveform shows it, and not only the vitals."""


@dataclass(slots=True)
class _Pause:
    start_s: float
    end_s: float
    seconds: list[Second] = field(default_factory=list)
    called: bool = False


def breathed(seconds: Sequence[Second]) -> bool:
    """A breath was found in these seconds, and no twitch that could have faked it."""
    last_s = seconds[-1].vitals.last_breath_s
    return last_s is not None and last_s > seconds[0].vitals.time_s - 2 and not any(s.twitch for s in seconds)


class FallClassifier:
    def __init__(self, settings: ScoringSettings, least_s: float, model: EventModel) -> None:
        self._settings, self._least_s, self._model = settings, least_s, model

    def has_stopped(self, fall: Fall) -> bool:
        flat = self._settings.apnea_depth * fall.levels.high
        return any(s.vitals.state == "apnea" or s.swing <= flat for s in fall.seconds[-WINDOW_S:])

    def refutes_call(self, fall: Fall) -> bool:
        """The vitals have just said `apnea`, but the waveform has come back from a short lull: they missed a breath."""
        inside = fall.seconds[-CONFIRM_S - WINDOW_S : -CONFIRM_S]
        full = self._settings.reduced_depth * fall.levels.high
        return fall.visible and sum(second.swing >= full and not second.twitch for second in inside) == WINDOW_S

    def events(self, fall: Fall) -> list[tuple[Event, bool]]:
        """Each with whether it may be central."""
        start_s = fall.seconds[0].vitals.time_s - WINDOW_S
        duration_s = fall.seconds[-1].vitals.time_s - start_s
        if duration_s < self._least_s - 1 and not fall.called_s:
            return []
        # A signal that only changed its scale does not come back, so the breaths after the fall count as well.
        recovery = [second.swing for second in fall.after if second.swing >= 0]
        baseline = min(fall.levels.high, median(recovery)) if recovery else fall.levels.high
        features = fall_features(fall.levels, fall.prelude, fall.seconds, fall.after)
        likely = self._model.log_odds(start_s, start_s + duration_s, features) > 0
        # Out of calm breathing, the rules alone decide. Among sighs and movements, the sleeper may well be awake.
        calm = fall.prelude.since_jolt_s > CALM_S and fall.prelude.jolts < RESTLESS_S and not fall.prelude.peak > SIGH
        pauses = [p for p in self._pauses(fall, baseline) if self._is_apnea(p, fall)]
        if pauses:
            return [self._apnea(pause, fall, likely or calm) for pause in pauses]
        clear = calm and duration_s - 2 * EDGE_S >= self._least_s and self._is_hypopnea(fall, baseline)
        if clear or (likely and fall.after and not fall.after_turn and fall.prelude.falls + fall.seconds[0].airflow):
            strained = sum(s.effort >= self._settings.reduced_depth * fall.levels.effort for s in fall.seconds)
            length_s = max(duration_s - 2 * EDGE_S, self._least_s)
            return [
                (Event(start_s + (duration_s - length_s) / 2, length_s, "hypopnea"), strained < len(fall.seconds) / 2)
            ]
        return []

    def is_deep(self, fall: Fall) -> bool:
        """Whether a fall counts as a neighbour of the next ones, whatever it is scored as."""
        sizes = [[second.swing for second in seconds if second.swing >= 0] for seconds in (fall.seconds, fall.after)]
        if not all(sizes) or len(fall.seconds) + WINDOW_S < self._least_s:
            return False
        return median(sizes[0]) < self._settings.hypopnea_depth * min(fall.levels.high, median(sizes[1]))

    def _apnea(self, pause: _Pause, fall: Fall, asleep: bool) -> tuple[Event, bool]:
        """A long pause is an apnea even in someone who may be awake."""
        duration_s = pause.end_s - pause.start_s
        if not asleep and duration_s < 2 * self._least_s:
            return Event(pause.start_s, duration_s, "pause"), False
        detail = _type(pause, fall)
        return Event(pause.start_s, duration_s, "apnea", detail), detail in ("central", "")

    def _pauses(self, fall: Fall, baseline: float) -> list[_Pause]:
        flat = self._settings.apnea_depth * _least(baseline, 2 * fall.levels.steady)
        pauses: list[_Pause] = []
        between: list[Second] = []
        for second in fall.seconds:
            now_s = second.vitals.time_s
            low, called = second.swing < self._settings.unsteady_depth * fall.levels.high, now_s in fall.called_s
            if not (second.swing <= flat or called or (second.vitals.state == "apnea" and (low or not fall.visible))):
                between.append(second)
                continue
            end_s = now_s if low else now_s - CONFIRM_S
            if not pauses or (between and self._parts([*between, second], fall)):
                pauses.append(_Pause(now_s - WINDOW_S, end_s))
            pause, between = pauses[-1], []
            pause.end_s = max(pause.end_s, end_s)
            pause.seconds.append(second)
            if called:
                pause.start_s, pause.called = min(pause.start_s, end_s - self._least_s), True
        return pauses

    def _is_apnea(self, pause: _Pause, fall: Fall) -> bool:
        least_s = self._least_s + SEARCH_S * _held(pause, fall)
        return pause.called or pause.end_s - pause.start_s >= least_s

    def _parts(self, between: list[Second], fall: Fall) -> bool:
        """What lies between two pauses makes them two."""
        if len(between) > APART_S:
            return True
        return breathed(between) and any(s.swing >= self._settings.hypopnea_depth * fall.levels.high for s in between)

    def _is_hypopnea(self, fall: Fall, baseline: float) -> bool:
        swings = [second.swing for second in fall.seconds if second.swing >= 0]
        if fall.after_turn or not fall.after or not swings:
            return False
        settings, size = self._settings, median(swings)
        if size > settings.hypopnea_depth * fall.levels.steady:
            return False  # Quiet breathing only looks small between large movements or sighs.
        return size <= max(settings.unsteady_depth * baseline, settings.hypopnea_depth * min(baseline, fall.levels.low))


def _least(value: float, other: float) -> float:
    return value if isnan(other) else min(value, other)


def _held(pause: _Pause, fall: Fall) -> bool:
    """Not even noise shows, so the sensor was searching and not measuring."""
    return fall.after_turn and sum(second.swing > 0 for second in pause.seconds) < len(pause.seconds) / 2


def _type(pause: _Pause, fall: Fall) -> str:
    """Central without effort, obstructive with it, and mixed where the effort starts late."""
    known = [second for second in pause.seconds if second.effort >= 0 and not second.twitch]
    if not known or not fall.levels.effort > 0 or _held(pause, fall):
        return ""
    efforts = [second.effort > EFFORT * fall.levels.effort for second in known]
    third = max(len(efforts) // 3, 1)
    if sum(efforts) < third:
        return "central"
    return "mixed" if sum(efforts[:third]) < third / 2 < sum(efforts[-third:]) else "obstructive"
