"""A night as one tidy table: a row for each moment, and a column for each variable."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepmon.core.model import BREATHING_KINDS, Event
from sleepmon.core.samples import Floats
from sleepmon.recording.files import csv_text
from sleepmon.reports.output import writing
from sleepmon.reports.overview import Overview
from sleepmon.reports.series import load_waves

VITALS = ("state", "breathing_rate", "breathing_derived", "heart_rate", "position", "posture")
BLOCK_ROWS = 10_000

Columns = dict[str, NDArray[Any]]


def export_table(folder: Path, out: Path, *, waveforms: bool = False, overwrite: bool = False) -> str:
    """Write a row for each second, or with `waveforms` for each sample. Return a line that describes the file."""
    with writing(out, overwrite=overwrite) as file:
        night = Overview(folder)
        night.require_data()
        times, waves = _waves(night) if waveforms else (np.arange(1.0, night.duration_s + 1), {})
        columns = _vitals(night, times) | _event_columns(night, times)
        file.write(csv_text([("night", "simulated", "time_s", "clock", *columns, *waves)]).encode())
        for first in range(0, times.size, BLOCK_ROWS):
            block = slice(first, first + BLOCK_ROWS)
            lines = _lines(night, times[block], [column[block] for column in columns.values()], milliseconds=waveforms)
            for values in waves.values():  # To the six digits of waveforms.csv, which `csv_text` would cut.
                cells = ("" if math.isnan(value) else f"{value:.6g}" for value in values[block].tolist())
                lines = [f"{line},{cell}" for line, cell in zip(lines, cells, strict=True)]
            file.write("\n".join([*lines, ""]).encode(errors="replace"))
    step = "sample of the waveforms" if waveforms else "second (add --waveforms for the samples)"
    return f"Wrote {out}: {times.size:,} rows, one for each {step}."


def _lines(night: Overview, times: Floats, columns: Sequence[NDArray[Any]], *, milliseconds: bool) -> list[str]:
    """Format rows as CSV lines. With `milliseconds`, the clock column has milliseconds."""
    moments = map(night.clock.at, times.tolist())
    clocks = (moment and moment.isoformat(timespec="milliseconds" if milliseconds else "seconds") for moment in moments)
    common = night.name, night.info.simulated
    rows = zip(times.tolist(), clocks, *(column.tolist() for column in columns), strict=True)
    return csv_text((*common, *row) for row in rows).split("\n")[:-1]


def _waves(night: Overview) -> tuple[Floats, Columns]:
    waves = load_waves(night.stored, night.duration_s)
    times = np.arange(night.duration_s * waves.rate_hz) / waves.rate_hz
    volumes = np.full(times.size, np.nan)
    for breath in night.stored.breaths():
        if 0 <= (row := round(breath.time_s * waves.rate_hz)) < times.size:
            volumes[row] = breath.volume
    return times, {"breath_volume": volumes} | waves.channels


def _vitals(night: Overview, times: Floats) -> Columns:
    """Return the vitals that were on display at each time."""
    seconds = np.full((night.duration_s + 1, len(VITALS)), None)
    for row in night.stored.vitals():
        if row.time_s <= night.duration_s:
            seconds[int(row.time_s)] = [getattr(row, name) for name in VITALS]
    return dict(zip(VITALS, seconds[times.astype(np.int64)].T, strict=True))


def _event_columns(night: Overview, times: Floats) -> Columns:
    events = night.of_kind(*BREATHING_KINDS, "pulse_apnea")
    alarms = [
        Event(span.start_s, span.duration_s, alarm.alarm)
        for alarm, span in zip(night.alarms, night.alarm_spans, strict=True)
    ]
    return {
        "stage_estimate": _event_column(times, night.stages, "kind"),
        "event": _event_column(times, events, "kind"),
        "apnea_type": _event_column(times, night.of_kind("apnea"), "detail"),
        "alarm": _event_column(times, alarms, "kind"),
        "action": _event_column(times, night.action_marks, "detail"),
        "note": _event_column(times, night.of_kind("note"), "detail"),
    }


def _event_column(times: Floats, events: Iterable[Event], field: str) -> NDArray[Any]:
    """Make a column with a field of each event in the rows that it covers, or in one row if it is shorter.

    Overlapping events are separated by semicolons.
    """
    cells = np.full(times.size, "", dtype=np.object_)
    for event in events:
        first, end = times.searchsorted((event.start_s, event.end_s)).tolist()
        rows = slice(min(first, times.size - 1), max(end, first + 1))
        cells[rows] = [f"{cell};" * bool(cell) + getattr(event, field) for cell in cells[rows]]
    return cells
