"""The lock that gives a bed one monitor. The kernel frees it however the process ends."""

import fcntl
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from sleepmon.errors import SleepmonError
from sleepmon.monitor.client import LOCK
from sleepmon.recording.files import make_private_folder, private


class BedLock:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._file: BinaryIO | None = None

    def hold(self) -> None:
        """Take it, or take it again if its file has been removed. Raises `OSError` if the disk does not allow."""
        path = self._folder / LOCK
        if self._file and path.exists() and os.path.samestat(path.stat(), os.fstat(self._file.fileno())):
            return
        self.release()
        make_private_folder(self._folder)
        self._file = open(path, "ab", buffering=0, opener=private)  # noqa: SIM115
        for _ in range(5):  # Someone who only looks at the lock holds it for a moment.
            with suppress(BlockingIOError):
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            time.sleep(0.05)
        else:
            self.release()
            raise SleepmonError(
                f"The bed {self._folder.name!r} is already being monitored. "
                "See it with `sleepmon attach`, end it with `sleepmon stop`, or name another with --bed."
            )
        with suppress(OSError):  # A full disk is no reason not to watch.
            self._file.truncate(0)
            self._file.write(b"%d" % os.getpid())

    def release(self) -> None:
        if self._file:
            self._file.close()
        self._file = None
