"""The handover as text that fits one screen."""

from collections.abc import Sequence
from textwrap import wrap

from rich.cells import cell_len, chop_cells

from sleepmon.core.phrases import printable
from sleepmon.reports.entries import Entry, action_entries, alarm_entries, allot_lines, fit_entries, note_entries
from sleepmon.reports.formatting import NOTICE, shortened
from sleepmon.reports.handover import cautions, facts, headline
from sleepmon.reports.overview import Overview

WIDTH, HEIGHT = 80, 23
"""The height leaves the last of 24 lines for the shell's prompt."""
LABEL_WIDTH = 11


def sheet_lines(night: Overview, *, whole: bool = False) -> list[str]:
    """Return the handover of one night. Its lists and notes are cut to fit, unless `whole` is set."""
    when = headline(night)
    lines = [
        f"{shortened(night.name, WIDTH - len(when) - 2)}: {when}",
        *(wrap(" ".join(cautions(night)), WIDTH) or [""]),
    ]
    for label, phrases in facts(night).items():
        lines += labelled(label, phrases)
    lists = {"": alarm_entries(night), "Actions": action_entries(night), "Notes": note_entries(night)}
    wanted = [len(entries) for entries in lists.values()]
    rooms = wanted if whole else allot_lines(wanted, HEIGHT - len(lines) - 1)
    for (label, entries), room in zip(lists.items(), rooms, strict=True):
        lines += _listed(night, label, entries, room, whole=whole)
    return [*lines, *[""] * (whole or len(lines) < HEIGHT - 1), NOTICE]


def labelled(label: str, phrases: Sequence[str]) -> list[str]:
    """Lay out phrases beside a label, with line breaks only between phrases."""
    rows: list[str] = []
    for phrase in phrases:
        if rows and cell_len(rows[-1] + phrase) + 3 <= WIDTH - LABEL_WIDTH:
            rows[-1] += f", {phrase}"
        else:
            rows = [*rows[:-1], *(f"{row}," for row in rows[-1:]), phrase]
    return _beside(label, rows)


def _beside(label: str, rows: Sequence[str]) -> list[str]:
    return [shortened(f"{'' if n else label:<{LABEL_WIDTH}}{row}", WIDTH) for n, row in enumerate(rows)]


def _listed(night: Overview, label: str, entries: list[Entry], room: int, *, whole: bool) -> list[str]:
    kept = fit_entries(entries, room)
    rows = [printable(f"{night.clock.text(entry.time_s)} {entry.text}") for entry in kept]
    if whole:
        rows = [part for row in rows for part in chop_cells(row, WIDTH - LABEL_WIDTH)]
    if len(kept) < len(entries):
        rows.append(f"{len(entries) - len(kept)} {'more' if kept else 'in all'}: see --all")
    return _beside(label, rows)
