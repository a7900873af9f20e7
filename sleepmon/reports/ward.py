"""The handover of every bed: a row of figures for its latest night, and what else the next shift must hear."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from sleepmon.core.errors import SleepmonError
from sleepmon.recording.read import StoredNight
from sleepmon.reports.entries import allot_lines
from sleepmon.reports.episodes import tally_alarms
from sleepmon.reports.formatting import NOTICE, shortened
from sleepmon.reports.nights import earlier_parts, find_night, status_of
from sleepmon.reports.overview import Overview
from sleepmon.reports.sheet import HEIGHT, WIDTH
from sleepmon.reports.trend import TrendNight, joined_night, mark_lines, trend_table

MORE = "More of one bed: sleepmon report BED --latest"
INDENT = "  "


class BedHandover(NamedTuple):
    bed: str
    night: TrendNight | None
    """This is None if the night cannot be read, and the only remark then says why."""
    remarks: list[str]
    """The remarks, with the most urgent first."""


def read_ward(beds: Sequence[Path]) -> list[BedHandover]:
    """Read each bed's latest night. A bed that cannot be read gets a remark, and does not stop the others."""
    ward = []
    for bed in beds:
        try:
            latest = find_night(bed, bed.parent)
            parts = [_read(folder) for folder in (*earlier_parts(StoredNight(latest)), latest)]
            ward.append(BedHandover(bed.name, joined_night(bed.name, parts), _remarks(parts)))
        except SleepmonError as error:
            ward.append(BedHandover(bed.name, None, [str(error)]))
    return ward


def _read(folder: Path) -> Overview:
    """Load a night, without scoring it again if it is still being written.

    Its monitor has scored everything but an apnea under way, which appears among the alarms.
    """
    return Overview(folder, quick=status_of(StoredNight(folder)) == "still being written")


def _remarks(parts: Sequence[Overview]) -> list[str]:
    def when(part: Overview, time_s: float) -> str:
        return part.clock.text(time_s, seconds=False)

    last, owners = parts[-1], {id(alarm): part for part in parts for alarm in part.alarms}
    urgent: list[str] = []
    others: list[str] = []
    for tally in tally_alarms([alarm for part in parts for alarm in part.alarms]):
        latest = tally.episodes[-1]
        line = f"{when(owners[id(latest)], latest.start_s)} {tally.text(live=last.info.live)}"
        (urgent if tally.unanswered or tally.worst.priority == "high" else others).append(line)
    if last.info.live and last.status != "still being written":
        ended = "Stopped" if last.status == "closed" else "Cut short"
        urgent.insert(0, f"{when(last, last.duration_s)} {ended}: nothing has been recorded since.")
    if len(parts) > 1:
        urgent.append(f"{when(last, 0)} Restarted after the monitor died. The row adds up {len(parts)} parts.")
    notes = [f"{when(part, note.start_s)} {note.detail}" for part in parts for note in part.of_kind("note")]
    # A restart puts the limits back, so only the last part's changes still hold.
    limits = [
        f"{when(last, mark.start_s)} {mark.detail}"
        for action, mark in zip(last.actions, last.action_marks, strict=True)
        if action.action == "limit"
    ]
    return [*urgent, *limits[::-1], *notes[::-1], *others]


def kept_remarks(ward: Sequence[BedHandover], room: int | None) -> list[list[tuple[str, str]]]:
    """Choose each bed's remarks that fit in `room` lines, or all if that is None.

    Each comes with a suffix, which on a bed's last remark counts those left out.
    """
    wanted = [len(bed.remarks) if bed.night else 0 for bed in ward]
    rooms = wanted if room is None else allot_lines(wanted, room, minimum=0)
    return [
        [(text, f" (+{count - n} more)" * (n == given < count)) for n, text in enumerate(bed.remarks[:given], 1)]
        for bed, count, given in zip(ward, wanted, rooms, strict=True)
    ]


def ward_lines(ward: Sequence[BedHandover], now: datetime, *, whole: bool = False) -> list[str]:
    """Return the handover as text. No bed is left out, so more than 16 beds may not fit one screen."""
    nights = [bed.night for bed in ward if bed.night]
    yesterday = f"{now - timedelta(days=1):%Y-%m-%d %H:%M}"
    began = [night.began[11:] if night.began > yesterday else night.began[5:10] for night in nights]
    table = trend_table(nights, "Bed", began)
    heads, rows, width = table[:2], iter(table[2:]), 10 * WIDTH if whole else WIDTH
    top, bottom = [f"Handover at {now:%a %Y-%m-%d %H:%M}. {MORE}", *heads], [*mark_lines(nights), NOTICE]
    remarks = kept_remarks(ward, None if whole else HEIGHT - len(top) - len(ward) - len(bottom))
    lines = []
    for bed, kept in zip(ward, remarks, strict=True):
        lines.append(next(rows) if bed.night else shortened(f"{bed.bed}: {bed.remarks[0]}", width))
        lines += [shortened(INDENT + text, width - len(suffix)) + suffix for text, suffix in kept]
    return [*top, *lines, *[""] * (whole or len(top + lines + bottom) < HEIGHT), *bottom]
