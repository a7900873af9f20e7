"""Apneas and hypopneas: falls of the breathing under its baseline.

After the AASM's adult rules of 2012. They ask for airflow and oxygen, which a contactless sensor lacks, so the depths
that count are the `[scoring]` settings. Effort tells the types apart as in Aoki, on the fibre-grating sensor (section
4.1.3): in an obstructive apnea chest and abdomen still move, but against each other.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf, isnan, nan
from statistics import median

from sleepmon.model import Event, Vitals
from sleepmon.night.baseline import SPAN_S, Baseline
from sleepmon.night.seconds import WINDOW_S, Second
from sleepmon.night.settings import ScoringSettings

TWITCH_S = WINDOW_S + 4
"""A twitch of up to 4 s shows in the swing for this long. It does not end an apnea."""
CONFIRM_S = 4
"""The vitals go on saying `apnea` for about this long into the first breath."""
EDGES_S = 2
"""Reduced breathing takes in the tail of the last good breath and the start of the next, about this long together."""
EFFORT = 0.25
"""Chest and abdomen that move by this share of their usual are trying to breathe."""


@dataclass(slots=True)
class Pause:
    """An apnea that may still be going on."""

    start_s: float
    end_s: float
    seen_s: float
    """The last second that belonged to it."""
    after_turn: bool
    called: bool = False
    """The vitals called it an apnea."""
    efforts: list[bool] = field(default_factory=list)
    """For each of its first seconds, whether there was effort."""
    peak: float = 0.0
    """The largest depth since `seen_s`."""
    shaken: bool = False
    """There was a twitch since `seen_s`."""

    @property
    def detail(self) -> str:
        """Central without effort, obstructive with it, and mixed where effort starts late."""
        if not self.efforts:
            return ""
        third = max(len(self.efforts) // 3, 1)
        if sum(self.efforts) < third:
            return "central"
        early, late = sum(self.efforts[:third]) / third, sum(self.efforts[-third:]) / third
        return "mixed" if early < 0.25 and late > 0.5 else "obstructive"


@dataclass(slots=True)
class Dip:
    """Reduced breathing that may still be going on."""

    start_s: float
    after_turn: bool
    swings: list[float] = field(default_factory=list)
    strained: int = 0
    """Seconds in which the effort was not reduced with the breathing."""
    holds_apnea: bool = False


class Falls:
    """Is fed each second in turn. As an event ends, `report` gets it and whether it may be central."""

    def __init__(self, settings: ScoringSettings, least_s: float, report: Callable[[Event, bool], None]) -> None:
        self._settings, self._least_s, self._report = settings, least_s, report
        self._swing, self._effort = Baseline(), Baseline()
        self._pause: Pause | None = None
        self._dip: Dip | None = None
        self._last = Vitals(0, "searching")
        self._scored_s = 0.0
        """No event reaches back before this."""
        self._moved_s = -inf
        self._turned = False
        """No breath of the old size has been seen since the sleeper moved, so the signal may have a new scale."""

    @property
    def falling(self) -> bool:
        return bool(self._pause or self._dip)

    def add(self, second: Second) -> None:
        vitals, last = second.vitals, self._last
        self._last = vitals
        if vitals.state in ("absent", "no_signal") or vitals.time_s > last.time_s + 1:
            self._break_off(vitals)
            return
        if vitals.breathing_from != last.breathing_from or vitals.posture != last.posture:
            self._rescale()
        if vitals.state == "movement":
            self._moved_s = vitals.time_s
            self._rescale()
        still = vitals.time_s >= self._moved_s + WINDOW_S
        depth = second.swing / self._swing.level if still else nan
        if self._pause or vitals.state == "apnea" or depth <= self._settings.apnea_depth:
            self._follow_pause(second, depth, still)
        if depth < self._settings.reduced_depth:
            self._follow_dip(second)
        else:
            if self._dip:
                self._end_dip(recovered=not isnan(depth))
            if still and vitals.state != "apnea":
                self._learn(second)

    def finish(self) -> None:
        self._end_pause()
        self._dip = None

    def _break_off(self, vitals: Vitals) -> None:
        """The bed is empty, or nothing can be seen."""
        if vitals.state == "absent":
            self._swing, self._effort = Baseline(), Baseline()
            if self._pause and self._pause.after_turn:
                self._pause = None  # That movement was the sleeper leaving.
        self.finish()
        self._rescale()
        self._moved_s = self._scored_s = vitals.time_s

    def _rescale(self) -> None:
        self._turned = True
        self._swing.renew()
        self._effort.renew()

    def _learn(self, second: Second) -> None:
        if second.swing > 0:
            self._turned = False
            self._swing.add(second.swing)
        if second.effort > 0:
            self._effort.add(second.effort)

    def _silent(self, vitals: Vitals, for_s: float) -> bool:
        """No breath has been found for so long."""
        return vitals.last_breath_s is None or vitals.time_s - vitals.last_breath_s >= for_s

    def _follow_pause(self, second: Second, depth: float, still: bool) -> None:
        vitals, pause = second.vitals, self._pause
        flat = depth <= self._settings.apnea_depth
        if flat and (self._turned or (pause and vitals.time_s - pause.start_s > SPAN_S)):
            # The baseline may be out of date, and small breaths then real ones.
            flat = self._silent(vitals, vitals.time_s - self._moved_s if self._turned else self._least_s)
        if flat or vitals.state == "apnea":
            self._extend_pause(second, depth, flat)
        elif pause:
            pause.peak = max(pause.peak, depth)
            pause.shaken |= second.twitch or not still
            if vitals.time_s > pause.seen_s + TWITCH_S:
                self._end_pause()

    def _extend_pause(self, second: Second, depth: float, flat: bool) -> None:
        vitals, now_s = second.vitals, second.vitals.time_s
        if self._pause and self._breathed_since(self._pause, vitals):
            self._end_pause()
        if not self._pause:
            start_s = max(now_s - WINDOW_S, self._scored_s)
            self._pause = Pause(start_s, now_s, now_s, self._turned)
        pause = self._pause
        pause.seen_s, pause.peak, pause.shaken = now_s, 0.0, False
        pause.end_s = now_s if depth < self._settings.hypopnea_depth else max(pause.end_s, now_s - CONFIRM_S)
        if vitals.state == "apnea" and not pause.called:
            pause.called = True
            pause.start_s = max(min(pause.start_s, now_s - self._least_s), self._scored_s)
        effort = second.effort / self._effort.level
        if (flat or depth < self._settings.hypopnea_depth) and not (isnan(effort) or second.twitch):
            if len(pause.efforts) < SPAN_S:
                pause.efforts.append(effort > EFFORT)
        if self._dip and self._is_apnea(pause):
            self._dip.holds_apnea = True

    def _breathed_since(self, pause: Pause, vitals: Vitals) -> bool:
        """What broke into the pause was a good breath, and not a twitch or noise."""
        breath_found = not self._silent(vitals, vitals.time_s - pause.seen_s + 1)
        return breath_found and pause.peak >= self._settings.hypopnea_depth and not pause.shaken

    def _is_apnea(self, pause: Pause) -> bool:
        return pause.called or pause.end_s - pause.start_s >= self._least_s

    def _end_pause(self) -> None:
        pause, self._pause = self._pause, None
        if pause and self._is_apnea(pause):
            self._score(
                Event(pause.start_s, pause.end_s - pause.start_s, "apnea", pause.detail),
                pause.detail in ("central", ""),
            )

    def _follow_dip(self, second: Second) -> None:
        vitals = second.vitals
        dip = self._dip = self._dip or Dip(vitals.time_s - WINDOW_S + EDGES_S / 2, self._turned)
        if len(dip.swings) < SPAN_S:
            dip.swings.append(second.swing)
            dip.strained += second.effort >= self._settings.reduced_depth * self._effort.level
        if len(dip.swings) >= SPAN_S and not self._silent(vitals, self._least_s):
            self._adopt(dip)

    def _adopt(self, dip: Dip) -> None:
        """Breathing that stays small has a new scale, and is no event."""
        self._end_pause()
        self._dip, self._swing, self._effort = None, Baseline(), Baseline()

    def _end_dip(self, recovered: bool) -> None:
        dip, self._dip = self._dip, None
        assert dip
        duration_s = len(dip.swings) + WINDOW_S - 1 - EDGES_S
        if dip.holds_apnea or duration_s < self._least_s or (dip.after_turn and not recovered):
            return
        if median(dip.swings) <= self._settings.hypopnea_depth * self._swing.level:
            self._end_pause()
            start_s = max(dip.start_s, self._scored_s)
            self._score(
                Event(start_s, dip.start_s + duration_s - start_s, "hypopnea"), dip.strained < len(dip.swings) / 2
            )

    def _score(self, event: Event, central: bool) -> None:
        self._report(event, central)
        self._scored_s = event.end_s
