"""The handover as text that fits one screen."""

from collections.abc import Sequence
from typing import NamedTuple

from rich.cells import cell_len, chop_cells

from sleepmon.model import PRIORITIES
from sleepmon.morning.handover import cautions, facts, headline
from sleepmon.morning.overview import Overview
from sleepmon.morning.words import NOTICE, shortened
from sleepmon.phrases import printable

WIDTH, HEIGHT = 80, 23
"""The last of 24 lines is the shell's."""
LABEL_WIDTH = 11


class _Entry(NamedTuple):
    time_s: float
    text: str
    rank: tuple[float, ...]
    """The lowest stay when there is no room for all."""


def sheet_lines(night: Overview, *, whole: bool = False) -> list[str]:
    """With `whole`, no list or note is cut to fit."""
    when = headline(night)
    lines = [f"{shortened(night.name, WIDTH - len(when) - 2)}: {when}", " ".join(cautions(night))]
    for label, phrases in facts(night).items():
        lines += labelled(label, phrases)
    lists = {"": _alarms(night), "Actions": _actions(night), "Notes": _notes(night)}
    wanted = [len(entries) for entries in lists.values()]
    rooms = wanted if whole else _share(wanted, HEIGHT - len(lines) - 1)
    for (label, entries), room in zip(lists.items(), rooms, strict=True):
        lines += _listed(night, label, entries, room, whole=whole)
    return [*lines, *[""] * (whole or len(lines) < HEIGHT - 1), NOTICE]


def labelled(label: str, phrases: Sequence[str]) -> list[str]:
    """Phrases beside a label, broken only between them."""
    rows: list[str] = []
    for phrase in phrases:
        if rows and cell_len(rows[-1] + phrase) + 3 <= WIDTH - LABEL_WIDTH:
            rows[-1] += f", {phrase}"
        else:
            rows = [*rows[:-1], *(f"{row}," for row in rows[-1:]), phrase]
    return _beside(label, rows)


def _beside(label: str, rows: Sequence[str]) -> list[str]:
    return [shortened(f"{'' if n else label:<{LABEL_WIDTH}}{row}", WIDTH) for n, row in enumerate(rows)]


def _alarms(night: Overview) -> list[_Entry]:
    return [
        _Entry(
            span.start_s,
            span.detail,
            (PRIORITIES.index(alarm.priority), not alarm.unanswered, -(alarm.waited_s or 0), -span.duration_s),
        )
        for alarm, span in zip(night.alarms, night.alarm_spans, strict=True)
    ]


def _actions(night: Overview) -> list[_Entry]:
    """A changed limit may still be in force, so it goes first."""
    return [
        _Entry(mark.start_s, mark.detail, (action.action != "limit", action.action != "standby", -mark.start_s))
        for action, mark in zip(night.actions, night.action_marks, strict=True)
    ]


def _notes(night: Overview) -> list[_Entry]:
    return [_Entry(note.start_s, note.detail, (-note.start_s,)) for note in night.of_kind("note")]


def _share(wanted: Sequence[int], room: int) -> list[int]:
    """A line to each list in turn, until they have enough or the room is gone. None that wants a line goes without."""
    given = [min(count, 1) for count in wanted]
    while sum(given) < min(room, sum(wanted)):
        given[min((count, n) for n, count in enumerate(given) if count < wanted[n])[1]] += 1
    return given


def _listed(night: Overview, label: str, entries: list[_Entry], room: int, *, whole: bool) -> list[str]:
    kept = entries if len(entries) <= room else sorted(entries, key=lambda entry: entry.rank)[: room - 1]
    rows = [printable(f"{night.clock.text(entry.time_s)} {entry.text}") for entry in sorted(kept)]
    if whole:
        rows = [part for row in rows for part in chop_cells(row, WIDTH - LABEL_WIDTH)]
    if len(kept) < len(entries):
        rows.append(f"{len(entries) - len(kept)} {'more' if kept else 'in all'}: see --all")
    return _beside(label, rows)
