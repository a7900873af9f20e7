"""Writing files that are private unless their bed is shared, and that a kill cannot leave half replaced."""

import csv
import gzip
import io
import json
import os
import shutil
import stat
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from sleepmon.recording.layout import guard_text

PARTIAL = ".partial"
SHARED_FOLDER, SHARED_FILE = 0o2750, 0o640
"""The modes within a bed that has a group. The set-group-ID bit hands the group on to what is made in a folder."""


def private(path: str, flags: int) -> int:
    """An `opener` for `open`."""
    return os.open(path, flags, 0o600)


def is_shared(folder: Path) -> bool:
    return stat.S_IMODE(folder.stat().st_mode) == SHARED_FOLDER


def like_its_folder(path: str, flags: int) -> int:
    """An `opener` for a file that a bed's group may read, if it has one. The umask has no say."""
    shared, descriptor = is_shared(Path(path).parent), private(path, flags)
    if shared:
        os.fchmod(descriptor, SHARED_FILE)
    return descriptor


def make_private_folder(folder: Path) -> None:
    for missing in reversed([path for path in (folder, *folder.parents) if not path.exists()]):
        missing.mkdir(mode=0o700, exist_ok=True)


@contextmanager
def replacing(path: Path, opener: Callable[[str, int], int] = private) -> Iterator[BinaryIO]:
    """Write beside a file, and take its place only when all is written."""
    partial = path.with_name(path.name + PARTIAL)
    try:
        with open(partial, "wb", opener=opener) as file:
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
    with replacing(packed if compressed else plain, like_its_folder) as file:
        file.write(gzip.compress(data) if compressed else data)


def write_json(path: Path, value: Any) -> None:
    with replacing(path, like_its_folder) as file:
        file.write(json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False).encode(errors="replace") + b"\n")


def compress(path: Path) -> None:
    """Gzip a file. The plain one goes last, and readers prefer it, so a kill at any point loses nothing."""
    with (
        path.open("rb") as plain,
        replacing(path.with_name(path.name + ".gz"), like_its_folder) as file,
        gzip.GzipFile(path.name, "wb", 6, file) as packed,
    ):
        shutil.copyfileobj(plain, packed)
    path.unlink()
