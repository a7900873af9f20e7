"""Running one live sensor on a thread of its own, and restarting it when it fails or hangs."""

import ctypes
import logging
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from sleepmon.core.model import View
from sleepmon.core.samples import Frame, Sample, Signals
from sleepmon.sensors.base import Sensor

BACKLOG_S = 1.0
MAX_WAITING_FRAMES = 16
"""Beyond this or `BACKLOG_S` the oldest samples are dropped, since late signals are worse than missing ones."""
HUNG_S = 5.0
RESTART_S = 1.0
MAX_ABANDONED = 3
"""A thread stuck in native code cannot be ended. While this many are still alive, no new one is started."""
REFRESH_S = 1.0
"""A sensor's notes and view are refreshed this often, or twice as often while a console is watching."""

log = logging.getLogger(__name__)


class _Abandoned(BaseException):
    """Raised in a thread that has hung."""


@dataclass
class _Attempt:
    """The state of one worker thread. A restart makes a new one."""

    sensor: Sensor | None
    busy_since_s: float | None = None
    failure: str = ""
    failed_s: float = 0.0
    thread: threading.Thread | None = None


class SensorWorker:
    """Feeds a sensor on its own thread. The source's thread calls `offer`, and the monitor's calls the rest."""

    def __init__(self, name: str, sensor: Sensor, rebuild: Callable[[], Sensor], clock: Callable[[], float]) -> None:
        self.name, self._rebuild, self._clock = name, rebuild, clock
        self.view: View | None = None
        self.private = True
        """While this is true, `view` is never a picture."""
        self.notes: tuple[str, ...] = ()
        self.watched = False
        self.relearn_due = False
        """When this is set, the sensor is told to relearn before its next sample."""
        self.dropped = 0
        self._samples: deque[Sample] = deque()
        self._signals: deque[Signals] = deque()
        self._changed = threading.Condition()
        self._abandoned: list[threading.Thread] = []
        self._refreshed_s = -REFRESH_S
        self._shows_pictures = False
        self._attempt: _Attempt | None = None
        self._start_thread(sensor)

    def offer(self, sample: Sample) -> None:
        with self._changed:
            self._samples.append(sample)
            limit = MAX_WAITING_FRAMES if isinstance(sample, Frame) else None
            while (limit and len(self._samples) > limit) or _end_s(sample) - _end_s(self._samples[0]) > BACKLOG_S:
                self._samples.popleft()
                self.dropped += 1
            self._changed.notify_all()

    def take(self) -> list[Signals]:
        return [self._signals.popleft() for _ in range(len(self._signals))]

    def wait(self) -> None:
        """Block until every sample offered has been fed, or the sensor has failed."""
        with self._changed:
            self._changed.wait_for(
                lambda: (
                    not (attempt := self._attempt)
                    or attempt.failure
                    or (not self._samples and attempt.busy_since_s is None)
                )
            )

    def supervise(self) -> str:
        """Restart the sensor if it has failed or hung. Return what went wrong, or an empty string."""
        attempt, now_s = self._attempt, self._clock()
        if attempt is None:
            return ""
        busy_since_s = attempt.busy_since_s
        if not attempt.failure and busy_since_s is not None and now_s - busy_since_s > HUNG_S and attempt.thread:
            log.error("the %s sensor has hung", self.name)
            attempt.failure = f"the {self.name} sensor hung"
            self._abandoned.append(attempt.thread)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(attempt.thread.ident or 0), ctypes.py_object(_Abandoned)
            )
        if attempt.failure and now_s - attempt.failed_s >= RESTART_S:
            self._abandoned = [thread for thread in self._abandoned if thread.is_alive()]
            if len(self._abandoned) < MAX_ABANDONED:
                self._start_thread(None)
        return attempt.failure

    def stop(self) -> None:
        with self._changed:
            attempt, self._attempt = self._attempt, None
            self._changed.notify_all()
        if attempt and attempt.thread and not attempt.failure:
            attempt.thread.join(1)

    def _start_thread(self, sensor: Sensor | None) -> None:
        self.view, self.notes = None, ()
        self._signals.clear()
        attempt = self._attempt = _Attempt(sensor)
        attempt.thread = threading.Thread(target=self._run, args=(attempt,), name=self.name, daemon=True)
        attempt.thread.start()

    def _run(self, attempt: _Attempt) -> None:
        try:
            while sample := self._next(attempt):
                attempt.sensor = attempt.sensor or self._rebuild()
                if self.relearn_due:
                    self.relearn_due = False
                    attempt.sensor.relearn()
                signals = attempt.sensor.feed(sample)
                if attempt.failure:
                    return
                if signals:
                    self._signals.append(signals)
                self._refresh_view(attempt.sensor)
        except _Abandoned:
            pass
        except Exception as error:
            log.exception("the %s sensor failed", self.name)
            with self._changed:
                attempt.failed_s, attempt.failure = self._clock(), f"the {self.name} sensor failed ({error})"
                self._changed.notify_all()

    def _next(self, attempt: _Attempt) -> Sample | None:
        """Wait for the next sample. Return None once this thread has been replaced or stopped."""
        with self._changed:
            attempt.busy_since_s = None
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._samples or self._attempt is not attempt)
            if self._attempt is not attempt:
                return None
            attempt.busy_since_s = self._clock()
            return self._samples.popleft()

    def _refresh_view(self, sensor: Sensor) -> None:
        if self._clock() - self._refreshed_s < (REFRESH_S / 2 if self.watched else REFRESH_S):
            return
        self._refreshed_s, self.notes = self._clock(), sensor.notes()
        view = sensor.view() if self.watched and not self._shows_pictures else None
        self._shows_pictures |= self.private and view is not None and view.kind == "picture"
        self.view = None if self._shows_pictures else view


def _end_s(sample: Sample) -> float:
    return sample.time_s if isinstance(sample, Frame) else float(sample.times[-1])
