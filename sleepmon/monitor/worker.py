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
"""Past either, the oldest samples are dropped: late signals are worse than missing ones."""
HUNG_S = 5.0
RESTART_S = 1.0
MAX_ABANDONED = 3
"""A thread stuck in native code cannot be ended. With this many about, no more are started."""
LOOK_S = 1.0

log = logging.getLogger(__name__)


class _Abandoned(BaseException):
    """Raised in a thread that has hung."""


@dataclass
class _Shift:
    """One thread's turn at the work."""

    sensor: Sensor | None
    busy_since_s: float | None = None
    failure: str = ""
    failed_s: float = 0.0
    thread: threading.Thread | None = None


class SensorWorker:
    """`offer` is for the source's thread, and the rest for the monitor's. None of them blocks."""

    def __init__(self, name: str, sensor: Sensor, rebuild: Callable[[], Sensor], clock: Callable[[], float]) -> None:
        self.name, self._rebuild, self._clock = name, rebuild, clock
        self.view: View | None = None
        self.private = True
        """While so, `view` is never a picture."""
        self.notes: tuple[str, ...] = ()
        self.watched = False
        self.relearn_due = False
        """While so, the sensor is told to relearn before its next sample."""
        self.dropped = 0
        self._samples: deque[Sample] = deque()
        self._signals: deque[Signals] = deque()
        self._news = threading.Condition()
        self._abandoned: list[threading.Thread] = []
        self._looked_s = -LOOK_S
        self._shows_pictures = False
        self._shift: _Shift | None = None
        self._begin(sensor)

    def offer(self, sample: Sample) -> None:
        with self._news:
            self._samples.append(sample)
            most = MAX_WAITING_FRAMES if isinstance(sample, Frame) else None
            while (most and len(self._samples) > most) or _end_s(sample) - _end_s(self._samples[0]) > BACKLOG_S:
                self._samples.popleft()
                self.dropped += 1
            self._news.notify_all()

    def take(self) -> list[Signals]:
        return [self._signals.popleft() for _ in range(len(self._signals))]

    def wait(self) -> None:
        """Until every sample offered has been fed, or the sensor has failed."""
        with self._news:
            self._news.wait_for(
                lambda: (
                    not (shift := self._shift) or shift.failure or (not self._samples and shift.busy_since_s is None)
                )
            )

    def supervise(self) -> str:
        """Restart the sensor if need be. Gives what went wrong, or an empty string."""
        shift, now_s = self._shift, self._clock()
        if shift is None:
            return ""
        busy_since_s = shift.busy_since_s
        if not shift.failure and busy_since_s is not None and now_s - busy_since_s > HUNG_S and shift.thread:
            log.error("the %s sensor has hung", self.name)
            shift.failure = f"the {self.name} sensor hung"
            self._abandoned.append(shift.thread)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(shift.thread.ident or 0), ctypes.py_object(_Abandoned)
            )
        if shift.failure and now_s - shift.failed_s >= RESTART_S:
            self._abandoned = [thread for thread in self._abandoned if thread.is_alive()]
            if len(self._abandoned) < MAX_ABANDONED:
                self._begin(None)
        return shift.failure

    def stop(self) -> None:
        with self._news:
            shift, self._shift = self._shift, None
            self._news.notify_all()
        if shift and shift.thread and not shift.failure:
            shift.thread.join(1)

    def _begin(self, sensor: Sensor | None) -> None:
        self.view, self.notes = None, ()
        self._signals.clear()
        shift = self._shift = _Shift(sensor)
        shift.thread = threading.Thread(target=self._run, args=(shift,), name=self.name, daemon=True)
        shift.thread.start()

    def _run(self, shift: _Shift) -> None:
        try:
            while sample := self._next(shift):
                shift.sensor = shift.sensor or self._rebuild()
                if self.relearn_due:
                    self.relearn_due = False
                    shift.sensor.relearn()
                signals = shift.sensor.feed(sample)
                if shift.failure:
                    return
                if signals:
                    self._signals.append(signals)
                self._look(shift.sensor)
        except _Abandoned:
            pass
        except Exception as error:
            log.exception("the %s sensor failed", self.name)
            with self._news:
                shift.failed_s, shift.failure = self._clock(), f"the {self.name} sensor failed ({error})"
                self._news.notify_all()

    def _next(self, shift: _Shift) -> Sample | None:
        with self._news:
            shift.busy_since_s = None
            self._news.notify_all()
            self._news.wait_for(lambda: self._samples or self._shift is not shift)
            if self._shift is not shift:
                return None
            shift.busy_since_s = self._clock()
            return self._samples.popleft()

    def _look(self, sensor: Sensor) -> None:
        if self._clock() - self._looked_s < (LOOK_S / 2 if self.watched else LOOK_S):
            return
        self._looked_s, self.notes = self._clock(), sensor.notes()
        view = sensor.view() if self.watched and not self._shows_pictures else None
        self._shows_pictures |= self.private and view is not None and view.kind == "picture"
        self.view = None if self._shows_pictures else view


def _end_s(sample: Sample) -> float:
    return sample.time_s if isinstance(sample, Frame) else float(sample.times[-1])
