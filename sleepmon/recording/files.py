"""Writing files that only their owner can read, and that a kill cannot leave half replaced."""

import csv
import gzip
import io
import json
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from sleepmon.recording.layout import guard_text

PARTIAL = ".partial"


def private(path: str, flags: int) -> int:
    """An `opener` for `open`."""
    return os.open(path, flags, 0o600)


def make_private_folder(folder: Path) -> None:
    for missing in reversed([path for path in (folder, *folder.parents) if not path.exists()]):
        missing.mkdir(mode=0o700, exist_ok=True)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write beside a file, and take its place only when all is written."""
    partial = path.with_name(path.name + PARTIAL)
    try:
        with open(partial, "wb", opener=private) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def csv_text(rows: Iterable[Sequence[Any]]) -> str:
    """Rows as CSV. None and NaN are empty, and text stays text."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return "" if value != value else f"{round(value, 3):.10g}" if abs(value) >= 1 else f"{value:.4g}"
    return guard_text(value) if isinstance(value, str) else value


def write_table(folder: Path, name: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Replace a whole table. One that was compressed stays so."""
    plain, packed = folder / f"{name}.csv", folder / f"{name}.csv.gz"
    data = (csv_text([columns]) + csv_text(rows)).encode()
    compressed = packed.exists() and not plain.exists()
    with replacing(packed if compressed else plain) as file:
        file.write(gzip.compress(data) if compressed else data)


def write_json(path: Path, value: Any) -> None:
    with replacing(path) as file:
        file.write(json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False).encode(errors="replace") + b"\n")


def compress(path: Path) -> None:
    """Gzip a file. The plain one goes last, and readers prefer it, so a kill at any point loses nothing."""
    with (
        path.open("rb") as plain,
        replacing(path.with_name(path.name + ".gz")) as file,
        gzip.GzipFile(path.name, "wb", 6, file) as packed,
    ):
        shutil.copyfileobj(plain, packed)
    path.unlink()
