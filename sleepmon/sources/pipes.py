"""Standard input and named pipes as recordings. The readers seek, so a pipe is first copied to a temporary file."""

import os
import shutil
import stat
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from sleepmon.core.errors import SleepmonError
from sleepmon.sources.recording import errors_naming

STDIN = Path("-")
MAX_PIPED_BYTES = 4 << 30
_PIECE_BYTES = 1 << 20


def is_pipe(path: Path) -> bool:
    try:
        return path == STDIN or stat.S_ISFIFO(path.stat().st_mode)
    except OSError:
        return False


@contextmanager
def as_files(paths: Sequence[Path]) -> Iterator[list[Path]]:
    """Give the paths with a private copy in place of each pipe. Errors show the pipe's name and not the copy's."""
    with ExitStack() as stack:
        yield [stack.enter_context(_copy_of(path)) if is_pipe(path) else path for path in paths]


@contextmanager
def _copy_of(pipe: Path) -> Iterator[Path]:
    name = Path("stdin") if pipe == STDIN else pipe
    with tempfile.TemporaryDirectory(prefix="sleepmon-") as folder:
        copy = Path(folder, name.name)
        with errors_naming(name):
            _copy(pipe, copy)
        try:
            yield copy
        except SleepmonError as error:
            raise SleepmonError(str(error).replace(str(copy), str(name))) from None


def _copy(pipe: Path, copy: Path) -> None:
    if pipe == STDIN and os.isatty(0):
        raise SleepmonError("It is a terminal. Pipe a recording in, or name a file.")
    # A pipe may never end, and a monitor on the same disk must keep room to record.
    room = min(MAX_PIPED_BYTES, shutil.disk_usage(copy.parent).free // 2)
    with open(0 if pipe == STDIN else pipe, "rb", closefd=pipe != STDIN) as source, copy.open("wb") as target:
        while piece := source.read(_PIECE_BYTES):
            if target.tell() + len(piece) > room:
                raise SleepmonError(
                    f"It gives over {room >> 20:,} MB, the limit for a pipe: {MAX_PIPED_BYTES >> 30} GB, or half of "
                    f"the space left in {copy.parent.parent}. Save it as a file, and name that."
                )
            target.write(piece)
