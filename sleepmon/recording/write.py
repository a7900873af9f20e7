"""Appending the pipeline's progress to a night folder."""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from sleepmon import __version__
from sleepmon.core.model import Vitals
from sleepmon.core.samples import Progress, Rows
from sleepmon.core.settings.section import Section
from sleepmon.recording.files import (
    SHARED_FOLDER,
    csv_text,
    is_shared,
    like_its_folder,
    make_private_folder,
    write_json,
)
from sleepmon.recording.layout import CLOCK, COLUMNS, DERIVED, INFO, NightInfo
from sleepmon.sources.address import redact


def describe_night(profile: Section, **facts: Any) -> NightInfo:
    """night.json for a profile. Commands are left out, as their arguments may be secret."""
    settings = msgspec.to_builtins(profile)
    del settings["alarms"]["command"]
    for source in (settings["source"], *settings["sources"].values()):
        source.pop("command", None)
    return NightInfo(version=__version__, profile=_redacted(settings), **facts)


def _redacted(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _redacted(item) for key, item in value.items()}
    return redact(value) if isinstance(value, str) else value


def wall_clock(unix_s: float, timespec: str = "milliseconds") -> str:
    return datetime.fromtimestamp(unix_s).astimezone().isoformat(timespec=timespec)


class NightWriter:
    """Rows wait in memory until `flush` has got them on disk, so a full disk delays them and loses none."""

    def __init__(self, folder: Path, info: NightInfo, channels: Sequence[str], offset_s: float = 0.0) -> None:
        """`offset_s` is the pipeline's time at which this night begins."""
        self.folder, self.offset_s, self._info = folder, offset_s, info
        self.zero_unix_s = 0.0
        """For a live night, the wall clock at the pipeline's time 0. It moves when the clock is stepped."""
        self._redated = False
        self._unsynced: set[str] = set()
        self._headers: dict[str, bytes] = {}
        self._pending: dict[str, bytearray] = {}
        for name, columns in {**COLUMNS, "waveforms": ("time_s", *channels)}.items():
            if info.live or name != "actions":
                self._open(name, columns)

    @property
    def pending_bytes(self) -> int:
        return sum(map(len, self._pending.values()))

    def add(self, progress: Progress) -> None:
        zero = self.offset_s
        self._add_lines("vitals", [row.time_s for row in progress.vitals], map(self._vitals_line, progress.vitals))
        self._add_lines(
            "breaths",
            [breath.time_s for breath in progress.breaths],
            (f"{breath.time_s - zero:.3f},{breath.duration_s:.3f},{breath.volume:.5g}" for breath in progress.breaths),
        )
        self._add_lines("beats", progress.beats, (f"{time_s - zero:.3f}" for time_s in progress.beats))
        self.add_rows("events", [msgspec.structs.astuple(event) for event in progress.events])
        self.add_rows("alarms", [msgspec.structs.astuple(change) for change in progress.alarms])
        self.add_rows("actions", [msgspec.structs.astuple(action) for action in progress.actions])
        for name, rows in [("waveforms", progress.waveforms), *progress.tables]:
            if rows is not None and rows.times.size:
                self._add_numbers(name, rows)

    def add_rows(self, name: str, rows: Sequence[Sequence[Any]]) -> None:
        """Rows that begin with a time and may hold any text."""
        if rows:
            text = csv_text((float(row[0] - self.offset_s), *row[1:]) for row in rows)
            self._add_lines(name, [row[0] for row in rows], text.split("\n")[:-1])

    def flush(self, *, sync: bool = False) -> None:
        """Raises `OSError` if anything could not be written. It then waits for the next call."""
        fresh = not (self.folder / INFO).exists()
        if fresh:
            make_private_folder(self.folder)
            if self._info.live and is_shared(self.folder.parent):
                self.folder.chmod(SHARED_FOLDER)
        for name, pending in self._pending.items():
            if pending or fresh or (sync and name in self._unsynced):
                self._unsynced.add(name)
                self._append(name, pending, sync)
        if fresh or self._redated:
            write_json(self.folder / INFO, msgspec.to_builtins(self._info))
            self._redated = False

    def redate(self, folder: Path) -> None:
        """Take the start from `zero_unix_s`, after the clock was set, and move to the folder that is named for it."""
        self._info = msgspec.structs.replace(self._info, started=wall_clock(self.zero_unix_s + self.offset_s))
        self._redated = True
        with suppress(OSError):  # On a failed disk it keeps its name.
            self.folder = self.folder.rename(folder) if self.folder.exists() else folder

    def _append(self, name: str, pending: bytearray, sync: bool) -> None:
        # Opened each time, so that a folder that was removed or remounted is noticed rather than written past.
        with open(self.folder / f"{name}.csv", "ab", buffering=0, opener=like_its_folder) as file:
            while header := self._headers[name][file.tell() :]:
                file.write(header)
            while pending:
                del pending[: file.write(pending)]
            if sync:
                os.fsync(file.fileno())
                self._unsynced.remove(name)

    def _open(self, name: str, columns: Sequence[str]) -> None:
        self._headers[name] = csv_text([(*columns, CLOCK) if self._info.live else columns]).encode()
        self._pending[name] = bytearray()

    def _add_lines(self, name: str, times: Sequence[float], lines: Iterable[str]) -> None:
        if not times:
            return
        if self._info.live:
            lines = (f"{line},{wall_clock(self.zero_unix_s + t)}" for t, line in zip(times, lines, strict=True))
        self._pending[name] += ("\n".join(lines) + "\n").encode(errors="replace")

    def _add_numbers(self, name: str, rows: Rows) -> None:
        if name not in self._headers:
            self._open(name, ("time_s", *rows.names))
        # One formatting of the whole block is several times faster than a row at a time. A column that does not
        # change in the block is formatted once, into the template.
        values = np.where(np.isfinite(rows.values), rows.values, np.nan)
        varies = [bool((bits != bits[0]).any()) for bits in values.view(f"i{values.itemsize}").T]
        cells = (",%.6g" if each else f",{first:.6g}" for each, first in zip(varies, values[0], strict=True))
        line = "%.3f" + "".join(cells).replace("nan", "") + "\n"
        numbers = np.column_stack((rows.times - self.offset_s, values[:, varies])).ravel().tolist()
        text = (line * rows.times.size % tuple(numbers)).replace("nan", "")
        if self._info.live:
            self._add_lines(name, rows.times.tolist(), text.splitlines())
        else:
            self._pending[name] += text.encode()

    def _vitals_line(self, row: Vitals) -> str:
        breathing = "" if row.breathing_rate is None else f"{row.breathing_rate:.1f}"
        heart = "" if row.heart_rate is None else f"{row.heart_rate:.1f}"
        breath_s = "" if row.last_breath_s is None else f"{row.last_breath_s - self.offset_s:.2f}"
        movement_s = "" if row.last_movement_s is None else f"{row.last_movement_s - self.offset_s:.2f}"
        size = "" if row.breath_size is None else f"{row.breath_size:.4g}"
        return (
            f"{row.time_s - self.offset_s:.0f},{row.state},{breathing},{heart},{row.position or ''},"
            f"{row.posture or ''},{row.place},{row.breathing_quality:.2f},{row.heart_quality:.2f},"
            f"{DERIVED if row.breathing_derived else row.breathing_from},{row.heart_from},"
            f"{breath_s},{movement_s},{size}"
        )
