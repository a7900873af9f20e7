"""Reading a night folder: closed, compressed, cut short or still being written."""

import csv
import gzip
import io
import json
import zlib
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar, cast

import msgspec
import numpy as np

from sleepmon.core.errors import SleepmonError
from sleepmon.core.model import Action, AlarmChange, Breath, Event, Vitals
from sleepmon.core.samples import Floats, Progress, Rows
from sleepmon.core.settings.section import Section
from sleepmon.recording.layout import CLOCK, DERIVED, FORMAT, INFO, SUMMARY, NightInfo, unguard_text

BLOCK_BYTES = 1 << 18
MAX_TABLE_BYTES = 4 << 30
"""Unpacked. A day of live waveforms is about 0.2 GB."""

Settings = TypeVar("Settings", bound=Section)


class StoredNight:
    """Each call reads the files as they are now. A table that is missing is empty, and a cut last line is dropped."""

    def __init__(self, folder: Path) -> None:
        self.folder = Path(folder)
        if not (self.folder / INFO).exists() and not self.path("vitals"):
            raise SleepmonError(
                f"{folder} is not a night folder: it has no vitals.csv. "
                "Give the --out of `sleepmon analyze`, or one that `sleepmon review` lists."
            )
        self.info = self._read_info()

    def settings(self, section: str, kind: type[Settings]) -> Settings:
        """A section of the profile that it was recorded with."""
        try:
            return msgspec.convert(self.info.profile.get(section, {}), kind)
        except msgspec.ValidationError as error:
            raise SleepmonError(f"{self.folder / INFO} has a profile that cannot be used: {error}.") from None

    @property
    def started(self) -> datetime | None:
        return datetime.fromisoformat(self.info.started) if self.info.started else None

    @property
    def summary(self) -> dict[str, Any] | None:
        """None until the night has closed."""
        try:
            return json.loads((self.folder / SUMMARY).read_bytes())
        except (OSError, ValueError):
            return None

    def path(self, name: str) -> Path | None:
        return next((path for end in ("", ".gz") if (path := self.folder / f"{name}.csv{end}").exists()), None)

    def columns(self, name: str) -> dict[str, list[str]]:
        """A table as text, by column."""
        whole: dict[str, list[str]] = {}
        for block in self.column_blocks(name):
            for column, cells in block.items():
                whole.setdefault(column, []).extend(cells)
        return whole

    def column_blocks(self, name: str) -> Iterator[dict[str, list[str]]]:
        """As `columns`, a block at a time. No cell that sleepmon writes holds a newline."""
        header: list[str] = []
        for block in self._blocks(name):
            try:
                rows = list(csv.reader(io.StringIO(block.decode("utf-8-sig", "replace"))))
            except csv.Error as error:
                raise self._damaged(name, error) from None
            header = header or rows.pop(0)
            cells = zip(*(row for row in rows if len(row) == len(header)), strict=True)
            yield {column: [] for column in header} | {c: list(v) for c, v in zip(header, cells, strict=False)}

    def numbers(self, name: str) -> Iterator[Rows]:
        """A table of numbers that begins with `time_s`, such as `waveforms`, a block at a time."""
        names: list[str] = []
        for block in self._blocks(name):
            if not names:
                header, _, block = block.partition(b"\n")
                names = [c for c in header.decode("utf-8-sig", "replace").strip().split(",") if c != CLOCK]
            if block.strip():
                table = self._parse(name, block, len(names))
                yield Rows(table[:, 0], table[:, 1:], tuple(names[1:]))

    def vitals(self) -> list[Vitals]:
        return list(chain.from_iterable(self.vitals_blocks()))

    def vitals_blocks(self) -> Iterator[list[Vitals]]:
        for columns in self.column_blocks("vitals"):
            derived = [source == DERIVED for source in columns.get("breathing_from", [])]
            yield self._typed("vitals", Vitals, {**columns, "breathing_derived": derived})

    def breaths(self) -> list[Breath]:
        return [breath for block in self.column_blocks("breaths") for breath in self._typed("breaths", Breath, block)]

    def beats(self) -> Floats:
        return np.concatenate([np.empty(0), *(rows.times for rows in self.numbers("beats"))])

    def events(self) -> list[Event]:
        return self._typed("events", Event, self.columns("events"))

    def alarms(self) -> list[AlarmChange]:
        return self._typed("alarms", AlarmChange, self.columns("alarms"))

    def actions(self) -> list[Action]:
        return self._typed("actions", Action, self.columns("actions"))

    def replay(self) -> Iterator[Progress]:
        """The vitals, waveforms and breaths again, in order, as the pipeline gave them."""
        vitals: list[Vitals] = []
        blocks, breaths = self.vitals_blocks(), self.breaths()
        for rows in self.numbers("waveforms"):
            while (not vitals or vitals[-1].time_s <= rows.times[-1] + 1) and (block := next(blocks, None)):
                vitals += block
            seconds = bisect_right(vitals, rows.times[-1] + 1, key=lambda row: row.time_s)
            taken = bisect_right(breaths, rows.times[-1], key=lambda breath: breath.time_s)
            yield Progress(vitals[:seconds], rows, breaths[:taken])
            del vitals[:seconds], breaths[:taken]
        yield Progress([*vitals, *chain.from_iterable(blocks)], None, breaths)

    def _read_info(self) -> NightInfo:
        try:
            info = msgspec.json.decode((self.folder / INFO).read_bytes(), type=NightInfo)
        except FileNotFoundError:
            return NightInfo(writer="")
        except (OSError, msgspec.DecodeError) as error:
            raise SleepmonError(f"Cannot read {self.folder / INFO}: {error}.") from None
        if info.format > FORMAT:
            raise SleepmonError(
                f"{self.folder} has format {info.format}, and this version reads up to {FORMAT}. Upgrade sleepmon."
            )
        return info

    def _blocks(self, name: str) -> Iterator[bytes]:
        """Whole lines only. Zeros, which a power cut can leave at the end of a file, count as a cut line."""
        path, rest, total = self.path(name), b"", 0
        if path is None:
            return
        try:
            with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as file:
                while chunk := file.read(BLOCK_BYTES):
                    total += len(chunk)
                    lines, newline, rest = (rest + chunk).rstrip(b"\0").rpartition(b"\n")
                    if total > MAX_TABLE_BYTES or len(rest) > BLOCK_BYTES:
                        raise self._damaged(name, "it is far larger than any night's")
                    if newline:
                        yield lines + newline
        except (OSError, EOFError, zlib.error) as error:
            raise self._damaged(name, error) from None

    def _parse(self, name: str, block: bytes, width: int) -> Floats:
        filled = block.replace(b"\r", b"").replace(b",,", b",nan,").replace(b",,", b",nan,").replace(b",\n", b",nan\n")
        try:
            return np.loadtxt(io.BytesIO(filled), delimiter=",", usecols=range(width), ndmin=2, encoding="latin-1")
        except ValueError as error:
            raise self._damaged(name, error) from None

    def _typed(self, name: str, kind: type[msgspec.Struct], columns: Mapping[str, Sequence[Any]]) -> list[Any]:
        """The rows of a table. An empty cell, or a column that is missing, takes the field's default."""
        count = max(map(len, columns.values()), default=0)
        fields = []
        for field in msgspec.structs.fields(kind):
            cells = columns.get(field.name)
            if cells and field.name in ("detail", "user"):
                cells = list(map(unguard_text, cells))
            default = None if field.required else field.default
            filled = [cell or default for cell in cells] if cells else [default] * count
            try:
                fields.append(msgspec.convert(filled, cast(Any, list)[field.type], strict=False))
            except msgspec.ValidationError as error:
                raise self._damaged(name, f"{error}, in the column {field.name}") from None
        return list(map(kind, *fields))

    def _damaged(self, name: str, cause: object) -> SleepmonError:
        return SleepmonError(f"Cannot read {self.path(name)}: {cause}. Restore it from a copy.")
