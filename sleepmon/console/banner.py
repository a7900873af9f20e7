"""The title and the alarm banner, which top every screen of the monitor's console."""

import time

from sleepmon.console.text import Line, fit, line, spread
from sleepmon.console.ward import Ward, WatchedBed
from sleepmon.model import Alarm
from sleepmon.morning.words import shortened
from sleepmon.phrases import DISCLAIMER, MARKS, alarm_advice, alarm_title, clock_text, held_words


def title(name: str, about: str, width: int) -> list[Line]:
    right = f" {DISCLAIMER}  {time.strftime('%H:%M:%S')} "
    return [spread(line(f" {name}  {about}", "title"), line(right, "title"), width, "title")]


def alarm_role(alarm: Alarm) -> str:
    return f"{alarm.priority} quiet" if alarm.acknowledged else alarm.priority


def banner(ward: Ward, shown: WatchedBed | None, width: int) -> list[Line]:
    """Three lines: the top alarm, what to do, and every other alarm. With a bed `shown`, its own come first."""
    every = ward.alarms()
    first = next((pair for pair in every if shown in (None, pair[0])), None)
    lines = _top_alarm(*first, named=shown is None, width=width) if first else _all_quiet(ward, shown, width)
    others = [pair for pair in every if pair is not first]
    also: Line = tuple(
        span
        for bed, alarm in others[:12]
        for span in (
            (
                f" {MARKS[alarm.priority]} {f'{bed.name} ' * (bed is not shown)}{alarm_title(alarm.name)} ",
                alarm_role(alarm),
            ),
            (" ", ""),
        )
    )
    held = held_words(shown.current) if shown and shown.current else ""
    count = f" {len(every)} alarms " if len(every) > 2 else ""
    return [*lines, spread(line(f" {held} " * bool(held), "low") + also, line(count, "label"), width)]


def _top_alarm(bed: WatchedBed, alarm: Alarm, *, named: bool, width: int) -> list[Line]:
    role, snapshot = alarm_role(alarm), bed.current
    words = f" {MARKS[alarm.priority]} {f'{bed.name}  ' * named}{alarm_title(alarm.name)}"
    words += f": {alarm.detail}" if alarm.active else " (ended)"
    age = f" {clock_text(snapshot.vitals.time_s - alarm.raised_s)}{'' if alarm.active else ' ago'} " if snapshot else ""
    hint = " acknowledged " if alarm.acknowledged else " a: acknowledge "
    return [
        spread(line(shortened(words, width - len(age)), role), line(age, role), width, role),
        spread(line(f" {alarm_advice(alarm.name)}", role), line(hint, role), width, role),
    ]


def _all_quiet(ward: Ward, shown: WatchedBed | None, width: int) -> list[Line]:
    if ward.blind:
        reason = ward.feed.problem or "Start one with `sleepmon run`."
        return [line(fit(" !! NO BED IS BEING WATCHED", width), "medium"), line(fit(f"    {reason}", width), "medium")]
    heard = shown.snapshot is not None if shown else bool(ward.beds)
    calm = " No alarms on this bed" if shown and len(ward.beds) > 1 else " No alarms"
    return [line(calm, "good") if heard else line(" Connecting", "warning"), ()]
