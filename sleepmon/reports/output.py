"""Writing a file that the user named. It is private, written atomically, and replaced only with --overwrite."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from sleepmon.core.errors import SleepmonError
from sleepmon.recording.files import replacing


@contextmanager
def writing(path: Path, *, overwrite: bool) -> Iterator[BinaryIO]:
    try:
        if path.exists() and not path.is_file():
            raise SleepmonError(f"{path} is a folder or a device. Name a file.")
        if (path.exists() or path.is_symlink()) and not overwrite:
            raise SleepmonError(f"{path} already exists. Choose another name, or add --overwrite to replace it.")
        with replacing(path) as file:
            yield file
    except OSError as error:
        raise SleepmonError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
