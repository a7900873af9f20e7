"""A lane shows one vital sign of one bed: its waveform, trend and large number. The bed and ward screens use it."""

import math
from typing import NamedTuple

from sleepmon.console.dialogs import wrapped
from sleepmon.console.digits import large_digits
from sleepmon.console.glyphs import Glyphs
from sleepmon.console.plots import central_range, dots_across, rate_range, scale_edge, scale_labels, trace, wave
from sleepmon.console.text import Line, Span, block, line, merged
from sleepmon.console.ward import WatchedBed
from sleepmon.core.phrases import clock_text, rate_text, state_words
from sleepmon.monitor.protocol import OBSCURED, obscured_level

STATE_ROLES = {"breathing": "good", "apnea": "bad", "no_signal": "bad", "absent": "info"}
TREND_SPANS_S = (180, 300, 600, 1200, 1800, 3600)
SCALE_WIDTH = 4
OBSCURED_ROLES = ("breathing", "faint", "movement")
NO_SIGNAL_ALARMS = ("signal_lost", "monitor_lost", "monitor_stopped")


class Vital(NamedTuple):
    """How one vital sign is drawn."""

    name: str
    """The name, which is also its role in the palette."""
    short: str
    wave: str
    column_s: float
    """The most time that one column of the waveform covers."""
    max_span_s: float
    step: int
    """The step between the round rates on a trend's scale."""
    default_scale: tuple[int, int]
    """The scale of a trend that has no rate yet."""


BREATHING = Vital("breathing", "BR", "breathing", 0.7, 60, 5, (10, 20))
HEART = Vital("heart", "HR", "pulse", 0.14, 10, 10, (50, 80))


def state_of(bed: WatchedBed) -> Span:
    """Return a bed's state in a word or two, with its role."""
    if bed.current is None:
        return ("not watched", "bad") if bed.gone else ("connecting", "warning")
    vitals = bed.vitals
    if vitals.state == "apnea" and (since_s := vitals.exhaled_s or vitals.last_breath_s) is not None:
        since_s = next((alarm.pause.start_s for alarm in bed.alarms if alarm.active and alarm.pause), since_s)
        return f"no breath for {clock_text(vitals.time_s - since_s)}", "bad"
    words = state_words(vitals, bed.watches("breathing"))
    return words, {"pulse only": "good", "starting": "warning"}.get(words) or STATE_ROLES.get(vitals.state, "warning")


def lanes_of(bed: WatchedBed, glyphs: Glyphs) -> list["Lane"]:
    """Make a lane for each vital sign that the bed measures. A breathing rate derived from the pulse comes second."""
    vitals = [vital for vital in (BREATHING, HEART) if bed.watches(vital.name)]
    return [Lane(bed, vital, glyphs) for vital in (vitals if BREATHING in vitals else [*vitals, BREATHING])]


class Lane:
    def __init__(self, bed: WatchedBed, vital: Vital, glyphs: Glyphs) -> None:
        self.vital, self._bed, self._glyphs = vital, bed, glyphs
        self.rate: float | None = getattr(bed.vitals, f"{vital.name}_rate")
        self.quality: float = getattr(bed.vitals, f"{vital.name}_quality")
        self.derived = not bed.watches(vital.name) or (vital is BREATHING and bed.vitals.breathing_derived)
        self.has_wave = bed.watches(vital.name) and (vital is BREATHING or vital.wave in bed.waves)

    @property
    def role(self) -> str:
        """The palette role of the number, which is an alarm's while the rate is past a limit."""
        names = (f"{self.vital.name}_rate_low", f"{self.vital.name}_rate_high")
        past = any(alarm.active and alarm.name in names for alarm in self._bed.alarms)
        return "faint" if self.rate is None else "medium quiet" if past else self.vital.name

    @property
    def limits(self) -> str:
        limits = self._bed.current.limits if self._bed.current and not self.derived else {}
        low, high = (limits.get(f"{self.vital.name}_rate_{end}") for end in ("low", "high"))
        return "" if low is None or high is None else f"{low:g}-{high:g}"

    def number(self, width: int, height: int, label: str = "") -> list[Line]:
        """Draw the rate in large digits, right-aligned and vertically centred, after an optional label."""
        label = f"{label} " * bool(label)
        rows = large_digits(rate_text(self.rate), width - 2 - len(label), height, self._glyphs)
        above: list[Line] = [()] * ((height - len(rows)) // 2)
        labelled = [
            (((label * (n == 0)).rjust(width - 1 - len(row)), "faint"), (row, self.role)) for n, row in enumerate(rows)
        ]
        return block([*above, *labelled], width, height)

    def wave_span_s(self, width: int) -> float:
        """Return the time that the waveform covers. It is halved for fast breathing, such as an infant's."""
        snapshot = self._bed.snapshot
        fast = self.vital is BREATHING and snapshot is not None and snapshot.limits.get("breathing_rate_high", 0) > 45
        span_s = min(max(width, 1) * self.vital.column_s * (1 if self._glyphs.fine else 0.8), self.vital.max_span_s)
        return span_s / 2 if fast else span_s

    def wave(self, width: int, height: int) -> list[Line]:
        """Draw the waveform, in its own colour only where it gave a rate or a pause. With no signal, show the cause."""
        vitals, span_s = self._bed.vitals, self.wave_span_s(width)
        if cause := self._no_signal_reason():
            words = wrapped(cause, width, "warning")
            return block([*[()] * ((height - len(words)) // 2), *words], width, height)
        values = self._latest(self.vital.wave, width, span_s)
        if self.vital is HEART:
            # Without a rate the wave is noise, and scaling it up would make it look like a pulse.
            low, high = (self.rate and central_range(values)) or (0, 0)
            return [
                line(row, "heart" if self.rate else "faint")
                for row in wave(values, span_s, high - low, height, self._glyphs)
            ]
        # With no scale the whole wave is drawn flat, which says nothing of the breathing.
        roles = self._breathing_roles(width, span_s) if vitals.breath_size else ["faint"] * width
        rows = wave(values, span_s, vitals.breath_size, height, self._glyphs)
        return [merged(zip(row, roles, strict=True)) for row in rows]

    def _no_signal_reason(self) -> str:
        """Return why there is no signal. Only the bed's first lane shows it."""
        if self._bed.vitals.state != "no_signal" or (self.vital is HEART and self._bed.watches("breathing")):
            return ""
        return next((alarm.detail for alarm in self._bed.alarms if alarm.active and alarm.name in NO_SIGNAL_ALARMS), "")

    def _breathing_roles(self, width: int, span_s: float) -> list[str]:
        """Return a role for each column, so that a flat line during a turn does not look like a pause."""
        vitals, paused = self._bed.vitals, width
        levels = self._latest(OBSCURED, width, span_s)[:: dots_across(self._glyphs)]
        roles = [
            OBSCURED_ROLES[round(min(max(n, 0), 2)) if math.isfinite(n) else obscured_level(vitals)] for n in levels
        ]
        if vitals.state == "apnea" and (series := self._bed.waves.get("breathing")):
            since_s = series.end_s - (vitals.exhaled_s or vitals.last_breath_s or 0)
            paused = min(max(round(width * (1 - since_s / span_s)), 0), width)
        return [role if column < paused else "bad" for column, role in enumerate(roles)]

    def trend_span_s(self) -> float:
        """Return the time that the trend covers. It grows with the night, up to an hour."""
        series = self._bed.waves.get(f"{self.vital.name}_rate")
        return next((span for span in TREND_SPANS_S if not series or span >= series.length_s), TREND_SPANS_S[-1])

    def trend(self, width: int, height: int) -> list[Line]:
        """Draw the trend, with its scale in the first `SCALE_WIDTH` columns."""
        rates = self._latest(f"{self.vital.name}_rate", width - SCALE_WIDTH, self.trend_span_s())
        low, high = rate_range(rates, self.vital.step) or self.vital.default_scale
        glyphs, role = self._glyphs, self.vital.name
        return [
            ((f"{label:>{SCALE_WIDTH - 1}}", role), scale_edge(label, glyphs), (row, role))
            for label, row in zip(scale_labels(low, high, height), trace(rates, low, high, height, glyphs), strict=True)
        ]

    def _latest(self, name: str, width: int, span_s: float) -> list[float]:
        series = self._bed.waves.get(name) if self._bed.current else None
        count = max(width, 0) * dots_across(self._glyphs)
        return series.latest(count, span_s) if series else [math.nan] * count
