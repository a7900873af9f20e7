"""The parts of one bed's screen."""

import textwrap
import time

from sleepmon.console.glyphs import Glyphs
from sleepmon.console.pictures import draw_views
from sleepmon.console.plots import bars, columns, large_digits, meter, wave_bars
from sleepmon.console.text import Line, heading, line
from sleepmon.console.ward import WatchedBed
from sleepmon.model import Event, View
from sleepmon.monitor.protocol import TREND_HISTORY_S, TREND_STEP_S
from sleepmon.phrases import clock_text, limit_title, position_words, rate_text, state_words

BREATH_COLUMN_S = 0.25
PULSE_COLUMN_S = 0.08
STATE_ROLES = {"breathing": "good", "apnea": "bad", "no_signal": "bad", "absent": "info"}
COUNTED = ("apnea", "hypopnea", "pause", "movement", "absent", "cheyne_stokes", "tachypnea", "hyperpnea")
KIND_WORDS = {"absent": "out of bed", "no_signal": "no signal", "cheyne_stokes": "Cheyne-Stokes"}


def state_of(bed: WatchedBed) -> tuple[str, str]:
    """The state in a word or two, and its role."""
    if bed.current is None:
        return ("not watched", "bad") if bed.gone else ("connecting", "warning")
    words = state_words(bed.vitals, "breathing" in bed.current.watches)
    return words, STATE_ROLES.get(bed.vitals.state, "warning")


def breathing_wave(bed: WatchedBed, width: int, height: int, glyphs: Glyphs, column_s: float) -> list[str]:
    wave = bed.waves.get("breathing") if bed.current else None
    return wave_bars(columns(wave, width, column_s), bed.vitals.breath_size, height, glyphs)


def wave_role(bed: WatchedBed) -> str:
    """Green only while it is breathing."""
    return {"breathing": "breathing", "unstable": "breathing", "apnea": "bad"}.get(bed.vitals.state, "faint")


def pulse_wave(bed: WatchedBed, width: int, height: int, glyphs: Glyphs) -> list[str]:
    values = columns(bed.waves.get("pulse") if bed.current else None, width, PULSE_COLUMN_S)
    known = sorted(value for value in values if value is not None)
    # Without a rate the wave is noise, and scaling it up would make it look like a pulse.
    size = known[-1 - len(known) // 20] - known[len(known) // 20] if known and bed.vitals.heart_rate else None
    return wave_bars(values, size, height, glyphs)


class BedPanels:
    """Each public method draws one panel, given its width and height."""

    def __init__(self, bed: WatchedBed, glyphs: Glyphs) -> None:
        self._bed, self._glyphs = bed, glyphs

    def watches(self, vital: str) -> bool:
        return vital in (self._bed.snapshot.watches if self._bed.snapshot else ("breathing",))

    @property
    def views(self) -> list[View]:
        """A map and what overlays it, or else spots."""
        views = self._bed.current.views if self._bed.current else ()
        maps = [view for view in views if view.kind == "map"]
        overlays = [view for view in views if view.kind == "overlay"]
        return maps[:1] + overlays if maps else [view for view in views if view.kind == "spots"][:1]

    def remarks(self, width: int) -> list[Line]:
        """What is wrong with a source or a sensor, then the monitor's notes."""
        snapshot = self._bed.current
        if snapshot is None:
            return []
        problems = [source.problem for source in snapshot.sources if source.problem]
        problems += [alarm.detail for alarm in snapshot.alarms if alarm.name in ("recording_failed", "monitor_fault")]
        remarks = [*((text, "warning") for text in problems), *((text, "info") for text in snapshot.notes)]
        return [line(part, role) for text, role in remarks for part in textwrap.wrap(text, width, max_lines=3)]

    def breathing_rate(self, width: int, height: int) -> list[Line]:
        vitals = self._bed.vitals
        source = "derived: pulse" if vitals.breathing_derived else vitals.breathing_from
        watched = self.watches("breathing") or vitals.breathing_derived
        return self._rate("breathing", vitals.breathing_rate, source if watched else "not watched", width, height)

    def heart_rate(self, width: int, height: int) -> list[Line]:
        source = self._bed.vitals.heart_from if self.watches("heart") else "not measured"
        return self._rate("heart", self._bed.vitals.heart_rate, source, width, height)

    def facts(self, width: int, height: int) -> list[Line]:
        vitals, snapshot = self._bed.vitals, self._bed.current
        words, role = state_of(self._bed)
        lines = [line(words.upper(), role)]
        if snapshot is None:
            return lines
        if vitals.state == "apnea" and vitals.last_breath_s is not None:
            lines[0] = line(f"APNEA {clock_text(vitals.time_s - vitals.last_breath_s)}", role)
        in_posture_s = snapshot.posture_s.get(vitals.posture or "")
        lines.append(line(position_words(vitals) + (f", {in_posture_s / 60:.0f} min" if in_posture_s else "")))
        for vital, label, quality in (
            ("breathing", "signal", vitals.breathing_quality),
            ("heart", "pulse ", vitals.heart_quality),
        ):
            if self.watches(vital):
                bar = meter(quality, min(width - 12, 10), self._glyphs)
                lines.append(((f"{label} ", ""), (bar, vital), (f" {quality:.0%}", "")))
        for source in snapshot.sources:
            health = "LOST" if source.problem else f"{source.rate_hz:.3g} Hz"
            address = "simulated" if snapshot.simulated else source.address
            lines.append(line(f"source {health}", "bad" if source.problem else ""))
            lines += [line(f"{source.dropped} dropped", "faint")] if source.dropped else []
            lines.append(line(address if len(address) <= width else f"...{address[3 - width :]}", "faint"))
        if height - len(lines) > len(snapshot.limits):
            limits = snapshot.limits.items()
            lines += [line(f"{limit_title(name)}: {value:g}", "faint") for name, value in limits if self._has(name)]
        return lines

    def breathing(self, width: int, height: int) -> list[Line]:
        rows = breathing_wave(self._bed, width, height - 1, self._glyphs, BREATH_COLUMN_S)
        return self._plot("Breathing", f"{width * BREATH_COLUMN_S:.0f} s", rows, wave_role(self._bed), width)

    def pulse(self, width: int, height: int) -> list[Line]:
        rows = pulse_wave(self._bed, width, height - 1, self._glyphs)
        return self._plot("Pulse", f"{width * PULSE_COLUMN_S:.0f} s", rows, "heart", width)

    def breathing_trend(self, width: int, height: int) -> list[Line]:
        return self._trend("breathing", "Breaths/min", 0, 10, width, height)

    def heart_trend(self, width: int, height: int) -> list[Line]:
        return self._trend("heart", "Beats/min", 30, 30, width, height)

    def view(self, width: int, height: int) -> list[Line]:
        if not (views := self.views):
            return []
        legend: Line = (("+ in ", "inhale"), ("- out ", "exhale"), ("* moving", "moving"))
        spots = views[0].kind == "spots"
        return [
            heading("Spots" if spots else "Pressure", "", width, self._glyphs.rule),
            *draw_views(views, width, height - 2, self._glyphs),
            legend if spots else line(views[0].caption, "faint"),
        ]

    def events(self, width: int, height: int) -> list[Line]:
        snapshot = self._bed.snapshot
        counts = snapshot.counts if snapshot else {}
        tally = "  ".join(f"{KIND_WORDS.get(kind, kind)} {counts[kind]}" for kind in COUNTED if counts.get(kind))
        newest = sorted(snapshot.events if snapshot else (), key=lambda event: -event.end_s)[: height - 1]
        rows = [_event_row(event, snapshot.started) for event in newest if snapshot]
        return [
            heading("Events", tally[: width - 10], width, self._glyphs.rule),
            *(rows or [line("none yet", "faint")]),
        ]

    def _has(self, limit: str) -> bool:
        return self.watches("heart" if limit.startswith("heart") else "breathing")

    def _rate(self, vital: str, rate: float | None, source: str, width: int, height: int) -> list[Line]:
        digits = large_digits(rate_text(rate), width, height - 2, self._glyphs)
        role = "faint" if rate is None else vital
        return [line(f"{vital.upper()} /min", "label"), *(line(row, role) for row in digits), line(source, "faint")]

    def _plot(self, title: str, aside: str, rows: list[str], role: str, width: int) -> list[Line]:
        return [heading(title, aside, width, self._glyphs.rule), *(line(row, role) for row in rows)]

    def _trend(self, vital: str, title: str, low: int, step: int, width: int, height: int) -> list[Line]:
        """It begins at ten seconds a column, and closes up as the night goes on, until it shows the last hour."""
        wave = self._bed.waves.get(f"{vital}_rate")
        known_s = min(len(wave.values) * TREND_STEP_S, TREND_HISTORY_S) if wave else 0
        column_s = TREND_STEP_S * max(known_s // (width * TREND_STEP_S), 1)
        values = columns(wave, width, column_s)
        high = low + step * max(int(max(filter(None, values), default=0) - low) // step + 1, 3)
        rows = bars(values, low, high, height - 1, self._glyphs)
        return self._plot(title, f"{low}-{high}, {width * column_s / 60:.0f} min", rows, vital, width)


def _event_row(event: Event, started: float) -> Line:
    clock = time.strftime("%H:%M:%S", time.localtime(min(max(started + event.start_s, 0), 2**33)))
    lasted = clock_text(event.duration_s) if event.duration_s else ""
    role = {"apnea": "bad", "hypopnea": "warning", "note": "info"}.get(event.kind, "")
    return (
        (f"{clock} {lasted:>7}  ", ""),
        (f"{KIND_WORDS.get(event.kind, event.kind):<13} ", role),
        (event.detail, ""),
    )
