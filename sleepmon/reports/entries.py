"""A night's alarms, actions and notes as timed lines, and which of them stay when there is no room for all."""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

from sleepmon.core.phrases import printable
from sleepmon.reports.episodes import tally_alarms
from sleepmon.reports.overview import Overview

ACTION_RANKS = {"restart": 0, "limit": 1, "standby": 2}
"""A gap in monitoring ranks first, and then a changed limit, which may still be in force."""


class Entry(NamedTuple):
    """One line in a report's list of alarms, actions or notes."""

    time_s: float
    text: str
    rank: tuple[float, ...]
    """Entries with the lowest rank are kept when space is short."""
    cause: str = ""
    """An alarm's detail, which is shown where there is space."""


def alarm_entries(night: Overview) -> list[Entry]:
    """The worst of each kind ranks before any second one, so that a flood of one kind hides no other."""
    worst = {id(tally.worst) for tally in tally_alarms(night.alarms)}
    return [
        Entry(span.start_s, span.detail, (id(alarm) not in worst, *alarm.rank), alarm.detail)
        for alarm, span in zip(night.alarms, night.alarm_spans, strict=True)
    ]


def action_entries(night: Overview) -> list[Entry]:
    return [
        Entry(mark.start_s, mark.detail, (ACTION_RANKS.get(action.action, len(ACTION_RANKS)), -mark.start_s))
        for action, mark in zip(night.actions, night.action_marks, strict=True)
    ]


def note_entries(night: Overview) -> list[Entry]:
    return [Entry(note.start_s, printable(note.detail), (-note.start_s,)) for note in night.of_kind("note")]


def allot_lines(wanted: Sequence[int], room: int, minimum: int = 1) -> list[int]:
    """Divide `room` lines among lists, one line at a time. Each gets `minimum`, even if that exceeds the room."""
    given = [min(count, minimum) for count in wanted]
    while sum(given) < min(room, sum(wanted)):
        given[min((count, n) for n, count in enumerate(given) if count < wanted[n])[1]] += 1
    return given


def fit_entries(entries: Sequence[Entry], room: int, lines: Callable[[Entry], int] = lambda entry: 1) -> list[Entry]:
    """Return the entries that fit, in order of time. If any are dropped, a line is left free to say so."""
    if sum(map(lines, entries)) <= room:
        return sorted(entries)
    ranked = sorted(entries, key=lambda entry: entry.rank)
    return sorted(entry for entry, used in zip(ranked, accumulate(map(lines, ranked)), strict=True) if used < room)
