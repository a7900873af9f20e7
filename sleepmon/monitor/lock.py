"""The lock that gives a bed one monitor, and one guard. The kernel frees it however the process ends."""

import errno
import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from sleepmon.core.errors import SleepmonError
from sleepmon.core.locks import LOCK
from sleepmon.recording.files import make_private_folder, private


class AlreadyMonitored(SleepmonError):
    """Another process has the bed."""


@contextmanager
def folder_errors(folder: Path, *, unattended: bool = False) -> Iterator[None]:
    """Turn an `OSError` from the bed's folder into an error for the user.

    An `unattended` monitor starts even if the disk is full or has failed, since nobody would read the error.
    """
    try:
        yield
    except OSError as error:
        if not unattended or error.errno not in (errno.EROFS, errno.ENOSPC, errno.EDQUOT, errno.EIO):
            raise SleepmonError(f"Cannot record in {folder}: {error.strerror}. Choose another --logs.") from None


class BedLock:
    """An exclusive `flock` on a file in the bed's folder. The file holds the ID of the owning process."""

    def __init__(self, folder: Path, name: str = LOCK) -> None:
        self._folder, self._name = folder, name
        self._file: BinaryIO | None = None

    def hold(self) -> None:
        """Take the lock, or take it again if its file has been removed. Raises `OSError` if the disk fails."""
        path = self._folder / self._name
        if self._file and path.exists() and os.path.samestat(path.stat(), os.fstat(self._file.fileno())):
            return
        self.release()
        make_private_folder(self._folder)
        self._file = open(path, "ab", buffering=0, opener=private)  # noqa: SIM115
        for _ in range(5):  # `lock_holder` in another process holds a shared lock for a moment.
            with suppress(BlockingIOError):
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            time.sleep(0.05)
        else:
            self.release()
            raise AlreadyMonitored(
                f"The bed {self._folder.name!r} is already being monitored. "
                "See it with `sleepmon attach`, end it with `sleepmon stop`, or name another with --bed."
            )
        self.write_pid(os.getpid())

    def write_pid(self, pid: int) -> None:
        with suppress(OSError):  # A full disk must not prevent monitoring.
            os.ftruncate(self.fileno(), 0)
            os.write(self.fileno(), b"%d" % pid)

    def fileno(self) -> int:
        assert self._file
        return self._file.fileno()

    def release(self) -> None:
        if self._file:
            self._file.close()
        self._file = None
