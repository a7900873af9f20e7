"""A serial device on a pseudo-terminal, which can misbehave and be unplugged."""

import os
import threading
import time
import tty
from contextlib import suppress


class PtyDevice:
    """Writes `frame(n)` to the port `rate_hz` times a second. `frame` may be changed at any time; None is silence.

    `path` is a link to the terminal while it is plugged in, and `heard` is all that the host has sent.
    """

    def __init__(self, path, frame=None, rate_hz=25, plugged=True):
        self.path, self.frame, self.rate_hz = path, frame, rate_hz
        self.heard = b""
        self._ends = None
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._send, daemon=True)
        if plugged:
            self.plug()
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join()
        self.unplug()

    def plug(self, path=None):
        """Plug it in, perhaps under another name."""
        ends = os.openpty()
        tty.setraw(ends[1])
        os.set_blocking(ends[0], False)
        self.path = path or self.path
        self.path.symlink_to(os.ttyname(ends[1]))
        self._ends = ends

    def unplug(self):
        with self._lock:
            if self._ends:
                self.path.unlink()
                for end in self._ends:
                    os.close(end)
            self._ends = None

    def _send(self):
        due_s, count = time.monotonic(), 0
        while not self._closing.wait(max(0, due_s - time.monotonic())):
            frame = self.frame
            with self._lock:
                if self._ends:
                    with suppress(BlockingIOError):
                        self.heard += os.read(self._ends[0], 4096)
                    with suppress(BlockingIOError):
                        os.write(self._ends[0], frame(count) if frame else b"")
            due_s, count = due_s + 1 / self.rate_hz, count + 1
