"""Estimating how much video is waiting unread in OpenCV's buffers, which it does not report."""

import time
from contextlib import suppress
from pathlib import Path

_WINDOW_S = 1.0
# Waiting for the GIL looks like waiting for a frame, but takes less than this share of the time.
_MIN_IDLE_SHARE = 0.25
_MAX_STEP_S = 1.0


def busy_seconds() -> float:
    """How long this thread has been running or waiting for a core. The rest of the time it has waited for input."""
    queued_s = 0.0
    with suppress(OSError, IndexError):
        queued_s = int(Path("/proc/thread-self/schedstat").read_bytes().split()[1]) / 1e9
    return time.thread_time() + queued_s


class Backlog:
    """Measures how far a reader has fallen behind a stream.

    A reader that waits for frames has no backlog, whatever their timestamps say. For one that never waits, the backlog
    grows by the elapsed time minus the stream time that was read.
    """

    def __init__(self, now_s: float, stamp_s: float, busy_s: float) -> None:
        self.behind_s = 0.0
        self._began_s, self._busy_s, self._stamp_s = now_s, busy_s, stamp_s
        self._step_s = self._played_s = 0.0

    def add(self, now_s: float, stamp_s: float, busy_s: float) -> None:
        """Count a picture that has just been read. `busy_s` is from `busy_seconds`."""
        step_s, self._stamp_s = stamp_s - self._stamp_s, stamp_s
        if 0 < step_s < _MAX_STEP_S:
            self._step_s = step_s
        self._played_s += self._step_s
        if (elapsed_s := now_s - self._began_s) >= _WINDOW_S:
            waited = 1 - (busy_s - self._busy_s) / elapsed_s > _MIN_IDLE_SHARE
            self.behind_s = 0.0 if waited else max(0.0, self.behind_s + elapsed_s - self._played_s)
            self._began_s, self._busy_s, self._played_s = now_s, busy_s, 0.0
