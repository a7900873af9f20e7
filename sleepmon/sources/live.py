"""A live source: a thread that reads one address, and reconnects, until it is stopped."""

import atexit
import logging
import math
import os
import shutil
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from sleepmon.core.errors import SleepmonError
from sleepmon.core.model import SourceHealth
from sleepmon.core.samples import Frame, Intake, Sample
from sleepmon.sources.address import classify, redact
from sleepmon.sources.feeds.base import Feed, FeedLink
from sleepmon.sources.feeds.playback import Playback
from sleepmon.sources.files import open_recording
from sleepmon.sources.guards import PictureGuard
from sleepmon.sources.settings import SourceSettings
from sleepmon.sources.tls import tls_context

log = logging.getLogger(__name__)

_RETRY_S = 0.5
# Long enough for a serial feed to send its stop command. A blocked read is left to time out by itself.
_STOP_WAIT_S = 0.3
# Longer than any time-out of a feed. V4L2's, of 10 s, is the longest.
_EXIT_WAIT_S = 12.0
_QUIET_S = 2.5
_RATE_BATCHES = 64
_IDENTIFY_EVERY_S = 5.0


class _Totals(NamedTuple):
    """The running totals at the time that a batch was delivered."""

    time_s: float
    samples: int
    cpu_s: float


def check_address(settings: SourceSettings, intake: Intake) -> None:
    """Refuse a source that can never work. A device or server that is merely absent passes, and is waited for."""
    kind = classify(settings.address, intake.kind == "video")
    if kind == "file":
        next(iter(open_recording(Path(settings.address).expanduser(), settings, intake)), None)
    elif intake.kind == "beats":
        raise SleepmonError(f"Heartbeat times come from a table, and {redact(settings.address)} is not a file.")
    elif kind == "program":
        _check_program(settings.command)
    elif settings.ca_file:
        tls_context(settings.ca_file)


def _check_program(command: tuple[str, ...]) -> None:
    form = 'Give its path, and each argument as a word of its own: source.command = ["/path/to/program", "--fast"].'
    if not command or "\0" in "".join(command):
        raise SleepmonError(f"The source is `command`, but source.command names no program. {form}")
    if not shutil.which(os.path.expanduser(command[0])):  # noqa: PTH111
        name = next(iter(command[0].split()), "")  # What follows a space may be a secret argument.
        raise SleepmonError(f"source.command: no program {name!r} can be run. Is it installed? {form}")


class LiveSource:
    """Reads in its own thread, stamps samples on `clock`, hands them to `deliver`, and reconnects by itself.

    `deliver` must not block. Given `samples`, it plays those in real time instead of opening the address.
    """

    def __init__(
        self,
        settings: SourceSettings,
        intake: Intake,
        clock: Callable[[], float],
        deliver: Callable[[Sample], None],
        *,
        samples: Iterable[Sample] | None = None,
    ) -> None:
        self._link = FeedLink(settings, intake, clock)
        self._deliver = deliver
        self._samples = samples
        self._thread = threading.Thread(target=self._run, name="source", daemon=True)
        self._feed: Feed | None = None
        self._connected = False
        self._connections = 0
        self._delivered = 0
        self._recent = deque([_Totals(clock(), 0, 0.0)], maxlen=_RATE_BATCHES)
        self._identified_s = -math.inf
        self.file_notes: Sequence[str] = ()
        """What has been assumed so far in reading a file that is played."""

    def start(self) -> None:
        atexit.register(self._finish)
        self._thread.start()

    def stop(self) -> None:
        self._link.stopping.set()
        if self._thread.is_alive():
            self._thread.join(_STOP_WAIT_S)

    def _finish(self) -> None:
        """Join the thread at exit. If it returned from OpenCV while Python shuts down, the process would abort."""
        self._link.stopping.set()
        self._thread.join(_EXIT_WAIT_S)

    def health(self) -> SourceHealth:
        link, recent = self._link, self._recent.copy()
        first, last = recent[0], recent[-1]
        quiet = link.clock() - last.time_s > _QUIET_S
        problem = link.problem or ("Nothing arrives. Check the sensor and its connection." if quiet else "")
        span_s = last.time_s - first.time_s
        return SourceHealth(
            address=redact(link.settings.address),
            problem=redact(problem),
            rate_hz=(last.samples - first.samples) / span_s if span_s and not problem else 0.0,
            dropped=link.dropped,
            reconnects=max(0, self._connections - 1),
        )

    def notes(self) -> list[str]:
        return [note for note in self._link.notes.copy().values() if note]

    def cpu_share(self) -> float:
        """The share of one core that reading and decoding have taken of late. 0 until a second has been measured."""
        recent = self._recent.copy()
        span_s = recent[-1].time_s - recent[0].time_s
        return (recent[-1].cpu_s - recent[0].cpu_s) / span_s if span_s >= 1 else 0.0

    def _run(self) -> None:
        link = self._link
        while not link.stopping.is_set():
            try:
                self._read()
            except SleepmonError as error:
                self._fail(str(error))
            except Exception as error:  # Whatever goes wrong, the source must say so and try again.
                self._fail(f"Reading failed ({type(error).__name__}: {error}). Trying again.")
            if self._feed and not self._feed.reconnects:
                break
            link.stopping.wait(_RETRY_S)
        atexit.unregister(self._finish)

    def _read(self) -> None:
        self._feed = self._feed or self._build_feed()
        self._connected = False
        for sample in self._feed.read():
            if not self._link.stopping.is_set():
                self._count(sample)
                self._deliver(sample)
                self._identify(self._feed)

    def _identify(self, feed: Feed) -> None:
        """Remember which device gives these samples, and warn if it has a twin."""
        link = self._link
        if feed.finder and link.clock() - self._identified_s >= _IDENTIFY_EVERY_S:
            self._identified_s, link.notes["twin"] = link.clock(), feed.finder.remember()

    def _count(self, sample: Sample) -> None:
        link = self._link
        self._delivered += 1 if isinstance(sample, Frame) else len(sample.times)
        totals = _Totals(link.clock(), self._delivered, time.thread_time())
        if link.problem or not self._connected or totals.time_s - self._recent[-1].time_s > _QUIET_S:
            self._recent = deque([totals], maxlen=_RATE_BATCHES)
        else:
            self._recent.append(totals)
        if not self._connected:
            self._connections += 1
            log.info("Reading %s", redact(link.settings.address) or "a simulation")
        self._connected, link.problem = True, ""

    def _fail(self, problem: str) -> None:
        if problem != self._link.problem:
            log.warning("%s: %s", redact(self._link.settings.address), redact(problem))
        self._link.problem = problem

    def _build_feed(self) -> Feed:
        link = self._link
        if self._samples is not None:
            return Playback(link, self._samples)
        video = link.intake.kind == "video"
        if classify(link.settings.address, video) == "file":
            recording = open_recording(Path(link.settings.address).expanduser(), link.settings, link.intake)
            self.file_notes = recording.notes
            return Playback(link, recording.read(), PictureGuard())
        # Imported on use, so that a serial bed never loads OpenCV.
        if video:
            from sleepmon.sources.feeds.camera import CameraFeed

            return CameraFeed(link)
        from sleepmon.sources.feeds.port import PortFeed

        return PortFeed(link)
