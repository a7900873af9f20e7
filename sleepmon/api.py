"""The Python interface: analyse a file, and load a night as arrays. Nothing else in the package is public."""

import os
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepmon.errors import SleepmonError
from sleepmon.monitor.analysis import analyze_file
from sleepmon.morning.overview import Overview
from sleepmon.morning.series import load_waves
from sleepmon.night.rhythm.measures import EPOCH_S
from sleepmon.profiles import load_profile

__all__ = ["SleepmonError", "analyze", "load_night"]


def analyze(
    profile: str | os.PathLike[str],
    recording: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    overrides: Iterable[str] = (),
    overwrite: bool = False,
) -> dict[str, Any]:
    """Write a night folder from a recording, as `sleepmon analyze` does, and give its summary.

    Each override is written `section.key=value`. What was assumed in reading the file comes as a `UserWarning`.
    """
    settings = load_profile(os.fspath(profile), [overrides] if isinstance(overrides, str) else overrides)
    summary, notes = analyze_file(settings, Path(recording), Path(out), overwrite=overwrite)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return summary


def load_night(folder: str | os.PathLike[str]) -> dict[str, Any]:
    """A night as plain values: `summary`, `started`, `simulated`, and each table as a dict of NumPy arrays by column.

    The tables are `vitals`, `waveforms`, `breaths`, `beats`, `events`, `stages` and `alarms`. What is not known is NaN
    among numbers and empty among text. The night may be compressed, cut short or still being written.
    """
    night = Overview(Path(folder))
    stored = night.stored
    vitals = [row for row in stored.vitals() if row.time_s <= night.duration_s]  # It may have grown since.
    return {
        "summary": night.summary,
        "started": night.clock.started,
        "simulated": night.info.simulated,
        "vitals": _table(vitals, ("time_s", "breathing_rate", "heart_rate"), ("state", "position", "posture"))
        | {"breathing_derived": np.array([row.breathing_derived for row in vitals], dtype=np.bool_)},
        "waveforms": _waveforms(night),
        "breaths": _table(stored.breaths(), ("time_s", "duration_s", "volume")),
        "beats": {"time_s": stored.beats()},
        "events": _table(night.events, ("start_s", "duration_s"), ("kind", "detail")),
        "stages": _stages(night),
        "alarms": _table(stored.alarms(), ("time_s",), ("alarm", "priority", "action")),
    }


def _table(rows: Sequence[object], numbers: Sequence[str], texts: Sequence[str] = ()) -> dict[str, NDArray[Any]]:
    return {name: np.array([getattr(row, name) for row in rows], dtype=np.float64) for name in numbers} | {
        name: np.array([getattr(row, name) or "" for row in rows], dtype=np.str_) for name in texts
    }


def _waveforms(night: Overview) -> dict[str, NDArray[Any]]:
    waves = load_waves(night.stored, night.duration_s)
    times = np.arange(night.duration_s * waves.rate_hz) / waves.rate_hz
    always = {name: np.full(times.size, np.nan) for name in ("breathing", "movement")}
    return {"time_s": times} | always | waves.channels


def _stages(night: Overview) -> dict[str, NDArray[Any]]:
    starts = np.arange(0, night.duration_s, EPOCH_S, dtype=np.float64)
    stages = np.array(night.scored.rhythm.stages, dtype=np.str_)
    return {"start_s": starts, "duration_s": np.minimum(night.duration_s - starts, EPOCH_S), "stage": stages}
