"""The Python interface: analyse a file, arrays or a stream, and load a night. Nothing else in the package is public."""

import os
import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sleepmon.config.load import load_profile
from sleepmon.config.profile import Profile
from sleepmon.core.errors import SleepmonError
from sleepmon.core.model import AlarmChange, Event, Vitals
from sleepmon.core.samples import Progress
from sleepmon.pipeline.analysis import analyze_file
from sleepmon.pipeline.arrays import ArrayAnalysis
from sleepmon.recording.memory import MemoryNight
from sleepmon.recording.write import describe_night
from sleepmon.reports.clock import started_at
from sleepmon.reports.overview import Overview
from sleepmon.reports.series import load_waves
from sleepmon.scoring.scored import ScoredNight, score_night
from sleepmon.scoring.staging.measures import EPOCH_S

__all__ = ["SleepmonError", "Stream", "analyze", "analyze_arrays", "load_night"]

_Table = dict[str, NDArray[Any]]
_MAX_UNREAD = 10_000


def analyze(
    profile: str | os.PathLike[str],
    recording: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    overrides: Iterable[str] = (),
    overwrite: bool = False,
) -> dict[str, Any]:
    """Write a night folder from a recording, as `sleepmon analyze` does.

    What was assumed in reading the file comes as a `UserWarning`.

    Args:
        profile: A built-in name, or the path of a TOML file.
        recording: The file to read.
        out: The night folder to write.
        overrides: Settings, each written `section.key=value`.
        overwrite: Replace a night that is already there.

    Returns:
        The night's summary, as in summary.json.

    Raises:
        SleepmonError: The profile, the recording or the folder cannot be used.
    """
    summary, notes = analyze_file(_load(profile, overrides), Path(recording), Path(out), overwrite=overwrite)
    _warn(notes)
    return summary


def analyze_arrays(
    profile: str | os.PathLike[str], times: ArrayLike, *, overrides: Iterable[str] = (), **channels: ArrayLike
) -> dict[str, Any]:
    """Analyse a whole recording that is held in arrays. Nothing is written, and the arrays are not changed.

    Args:
        profile: A built-in name, or the path of a TOML file.
        times: The time of each sample in seconds, rising strictly. For the `beats` profile, the heartbeats.
        overrides: Settings, each written `section.key=value`.
        **channels: The samples, one for each time along the first axis, with NaN for a missing value. `chest`,
            `abdomen` and `flow` have the shape (n,). `mat` is (n, rows, columns) or (n, cells). `video` is
            (n, height, width) for grey or (n, height, width, 3) for BGR, of uint8 or uint16.

    Returns:
        What `load_night` gives. Times count from the first sample, and `started` is None.

    Raises:
        SleepmonError: A shape is wrong, the times do not rise, or the profile has no such channel.
    """
    settings = _load(profile, overrides)
    analysis = ArrayAnalysis(settings)

    def steps() -> Iterator[Progress]:
        yield from analysis.push(times, channels)
        if analysis.input.origin_s is None:
            raise SleepmonError("times is empty. Give at least one sample.")
        yield analysis.finish()

    night = MemoryNight(describe_night(settings), analysis.pipeline.grid.names, steps())
    _warn(analysis.notes())
    return _night(score_night(night))


class Stream:
    """Analyses samples as they come, in bounded memory, and gives the rates that a file of them would.

    It reads no clock, makes no sound and writes nothing. Time passes only as samples are pushed.

    Args:
        profile: A built-in name, or the path of a TOML file.
        overrides: Settings, each written `section.key=value`.

    Raises:
        SleepmonError: The profile or an override cannot be used.
    """

    def __init__(self, profile: str | os.PathLike[str], *, overrides: Iterable[str] = ()) -> None:
        self._analysis = ArrayAnalysis(_load(profile, overrides))
        self._alarms: deque[AlarmChange] = deque(maxlen=_MAX_UNREAD)
        self._events: deque[Event] = deque(maxlen=_MAX_UNREAD)
        self._closed = False

    def push(self, times: ArrayLike, **channels: ArrayLike) -> dict[str, NDArray[Any]]:
        """Take the next block of samples, of any size.

        Args:
            times: As for `analyze_arrays`, and later than the last block's. One number stands for one sample, and
                the channels then have no first axis.
            **channels: As for `analyze_arrays`. The arrays may be reused once the call returns.

        Returns:
            The new rows of `vitals`, as in `load_night`: one a second, up to 2.5 s behind the samples.

        Raises:
            SleepmonError: As for `analyze_arrays`, and the stream is then as it was. Also after `close`.
        """
        if self._closed:
            raise SleepmonError("The stream is closed. Make a new one.")
        return self._keep(self._analysis.push(times, channels))

    def new_alarms(self) -> dict[str, NDArray[Any]]:
        """Take the alarms that were raised or cleared since the last call.

        Returns:
            Rows of `alarms`, as in `load_night`. No more than the latest 10,000 are held.
        """
        return _alarms([self._alarms.popleft() for _ in range(len(self._alarms))])

    def new_events(self) -> dict[str, NDArray[Any]]:
        """Take the events that have ended and been scored since the last call.

        Returns:
            Rows of `events`, as in `load_night`. No more than the latest 10,000 are held.
        """
        return _events([self._events.popleft() for _ in range(len(self._events))])

    def close(self) -> dict[str, NDArray[Any]]:
        """End the recording, and with it every open event. Closing again does nothing.

        Returns:
            The last rows of `vitals`.
        """
        steps = [] if self._closed else [self._analysis.finish()]
        self._closed = True
        _warn(self._analysis.notes() if steps else [])
        return self._keep(steps)

    def _keep(self, steps: Iterable[Progress]) -> _Table:
        vitals = []
        for progress in steps:
            vitals += progress.vitals
            self._alarms += progress.alarms
            self._events += progress.events
        table = _vitals(vitals)
        for name in ("breathing_rate", "heart_rate"):  # As vitals.csv rounds them. NumPy differs at the halves.
            table[name] = np.array([round(rate, 1) for rate in table[name].tolist()])
        return table


def load_night(folder: str | os.PathLike[str]) -> dict[str, Any]:
    """Read a night as plain values. It may be compressed, cut short or still being written.

    Args:
        folder: The night folder.

    Returns:
        `summary`, `started`, `simulated`, and the tables `vitals`, `waveforms`, `breaths`, `beats`, `events`, `stages`
        and `alarms`. Each table is a dict of NumPy arrays by column. What is not known is NaN among numbers and empty
        among text.

    Raises:
        SleepmonError: The folder is no night, or is damaged.
    """
    return _night(Overview(Path(folder)).scored)


def _load(profile: str | os.PathLike[str], overrides: Iterable[str]) -> Profile:
    return load_profile(os.fspath(profile), [overrides] if isinstance(overrides, str) else overrides)


def _warn(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, stacklevel=3)


def _night(scored: ScoredNight) -> dict[str, Any]:
    stored, duration_s = scored.night, scored.timeline.seconds
    return {
        "summary": scored.summary,
        "started": started_at(stored),
        "simulated": stored.info.simulated,
        "vitals": _vitals([row for row in stored.vitals() if row.time_s <= duration_s]),  # It may have grown since.
        "waveforms": _waveforms(scored),
        "breaths": _table(stored.breaths(), ("time_s", "duration_s", "volume")),
        "beats": {"time_s": stored.beats()},
        "events": _events(scored.events),
        "stages": _stages(scored),
        "alarms": _alarms(stored.alarms()),
    }


def _table(rows: Sequence[object], numbers: Sequence[str], texts: Sequence[str] = ()) -> _Table:
    return {name: np.array([getattr(row, name) for row in rows], dtype=np.float64) for name in numbers} | {
        name: np.array([getattr(row, name) or "" for row in rows], dtype=np.str_) for name in texts
    }


def _vitals(rows: Sequence[Vitals]) -> _Table:
    table = _table(rows, ("time_s", "breathing_rate", "heart_rate"), ("state", "position", "posture"))
    return table | {"breathing_derived": np.array([row.breathing_derived for row in rows], dtype=np.bool_)}


def _events(rows: Sequence[Event]) -> _Table:
    return _table(rows, ("start_s", "duration_s"), ("kind", "detail"))


def _alarms(rows: Sequence[AlarmChange]) -> _Table:
    return _table(rows, ("time_s",), ("alarm", "priority", "action"))


def _waveforms(scored: ScoredNight) -> _Table:
    waves = load_waves(scored.night, scored.timeline.seconds)
    times = np.arange(scored.timeline.seconds * waves.rate_hz) / waves.rate_hz
    always = {name: np.full(times.size, np.nan) for name in ("breathing", "movement")}
    return {"time_s": times} | always | waves.channels


def _stages(scored: ScoredNight) -> _Table:
    duration_s = scored.timeline.seconds
    starts = np.arange(0, duration_s, EPOCH_S, dtype=np.float64)
    stages = np.array(scored.staging.stages, dtype=np.str_)
    return {"start_s": starts, "duration_s": np.minimum(duration_s - starts, EPOCH_S), "stage": stages}
