"""The diagnostic log: rotated by size, private, free of passwords, and written off the monitor's own thread."""

import logging
import queue
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import TextIOWrapper
from logging.handlers import QueueHandler, QueueListener, RotatingFileHandler
from pathlib import Path

from sleepmon.recording.files import private
from sleepmon.sources.address import redact

NAME = "sleepmon.log"
MAX_BYTES = 1_000_000
BACKUPS = 3
MAX_WAITING = 1000


class _Redacting(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return redact(super().format(record))


class _PrivateFile(RotatingFileHandler):
    def _open(self) -> TextIOWrapper:
        return open(self.baseFilename, "a", encoding="utf-8", errors="replace", opener=private)

    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk is the recorder's to report."""


class _NeverWaiting(QueueHandler):
    def enqueue(self, record: logging.LogRecord) -> None:
        with suppress(queue.Full):
            self.queue.put_nowait(record)


@contextmanager
def diagnostic_log(bed: Path, *, echo: bool = False) -> Iterator[None]:
    """Log to the bed's folder, and with `echo` to standard error too."""
    handlers: list[logging.Handler] = [_PrivateFile(bed / NAME, maxBytes=MAX_BYTES, backupCount=BACKUPS, delay=True)]
    handlers += [logging.StreamHandler(sys.stderr)] if echo else []
    for handler in handlers:
        handler.setFormatter(_Redacting("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%S%z"))
    records: queue.Queue[logging.LogRecord] = queue.Queue(MAX_WAITING)
    listener, front = QueueListener(records, *handlers), _NeverWaiting(records)
    logging.getLogger().addHandler(front)
    logging.getLogger("sleepmon").setLevel(logging.INFO)
    listener.start()
    try:
        yield
    finally:
        logging.getLogger().removeHandler(front)
        with suppress(queue.Full):
            listener.stop()
        with suppress(OSError):
            handlers[0].close()
