"""Add to a night folder what needs the whole night."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from msgspec.structs import astuple

from sleepmon.core.model import Event
from sleepmon.recording.files import write_json, write_table
from sleepmon.recording.layout import CLOCK, COLUMNS, SUMMARY
from sleepmon.recording.read import StoredNight
from sleepmon.scoring import states
from sleepmon.scoring.scored import ScoredNight, score_night
from sleepmon.scoring.staging.measures import EPOCH_S

SPAN = ("start_s", "duration_s")


def close_night(folder: Path, *, rescore: bool = False) -> dict[str, Any]:
    """Write the scored tables, and last summary.json, which marks the night as closed. Gives the summary.

    Closing again changes nothing. Use `rescore` for a night that was cut short.
    """
    scored = score_night(folder, rescore=rescore)
    staging, seconds = scored.staging, scored.states.size
    _write_events(scored)
    stages = zip(staging.stages, staging.heart_rate.tolist(), staging.heart_rate_sd.tolist(), strict=True)
    write_table(folder, "stages", (*SPAN, "stage", "heart_rate", "heart_rate_sd"), _epochs(stages, EPOCH_S, seconds))
    write_table(folder, "states", (*SPAN, *states.STATES), _epochs(scored.shares.tolist(), states.EPOCH_S, seconds))
    write_table(folder, "history", (*SPAN, "state"), (astuple(run)[:3] for run in scored.history))
    write_table(folder, "stability", ("start_s", "tidal_time_s", "volume", "breaths"), _cells(scored))
    write_json(folder / SUMMARY, scored.summary)
    return scored.summary


def _epochs(rows: Any, length_s: int, seconds: int) -> Iterator[tuple[Any, ...]]:
    for start_s, row in zip(range(0, seconds, length_s), rows, strict=True):
        yield start_s, min(length_s, seconds - start_s), *row


def _cells(scored: ScoredNight) -> Iterator[tuple[Any, ...]]:
    filled = np.argwhere(scored.distribution).tolist()
    counts = scored.distribution[scored.distribution > 0].tolist()
    for (epoch, time, volume), count in zip(filled, counts, strict=True):
        yield epoch * states.EPOCH_S, time * states.TIME_STEP_S, volume * states.VOLUME_STEP, count


def _write_events(scored: ScoredNight) -> None:
    night, rows = scored.night, [astuple(event) for event in scored.events]
    if night.info.live:
        clocks = _clocks(night, scored.events)
        rows = [(*row, clock) for row, clock in zip(rows, clocks, strict=True)]
    write_table(night.folder, "events", (*COLUMNS["events"], CLOCK) if night.info.live else COLUMNS["events"], rows)


def _clocks(night: StoredNight, events: list[Event]) -> list[str]:
    """The wall clock at each start: as it was written, or else from the vitals, since the clock may have stepped."""
    stored = night.columns("events")
    written = dict(zip(map(float, stored.get("start_s", ())), stored.get(CLOCK, ()), strict=False))
    wanted = [event.start_s for event in events if event.start_s not in written]
    for block in night.column_blocks("vitals") if wanted else ():
        times, clocks = np.array(block.get("time_s", ()), dtype=np.float64), block.get(CLOCK, [])
        for start_s in wanted if clocks else ():
            row = min(int(np.searchsorted(times, start_s)), times.size - 1)
            written[start_s] = _shifted(clocks[row], start_s - times[row])
        wanted = [start_s for start_s in wanted if start_s > times.max(initial=-np.inf)]
    return [written.get(event.start_s, "") for event in events]


def _shifted(clock: str, seconds: float) -> str:
    try:
        return (datetime.fromisoformat(clock) + timedelta(seconds=seconds)).isoformat(timespec="milliseconds")
    except (ValueError, OverflowError):
        return ""
