"""A live source: a thread that reads one address for ever."""

import logging
import threading
from collections import deque
from collections.abc import Callable, Iterable
from pathlib import Path

from sleepmon.errors import SleepmonError
from sleepmon.model import SourceHealth
from sleepmon.samples import Frame, Intake, Sample
from sleepmon.sources.address import classify, redact
from sleepmon.sources.feeds.base import Feed, Link
from sleepmon.sources.feeds.playback import Playback
from sleepmon.sources.files import open_recording
from sleepmon.sources.guards import PictureGuard
from sleepmon.sources.settings import SourceSettings

log = logging.getLogger(__name__)

_RETRY_S = 0.5
# Long enough for a serial feed to send its stop command. A blocked read is left to time out by itself.
_STOP_WAIT_S = 0.3
_QUIET_S = 2.5
_RATE_BATCHES = 64


def check_address(settings: SourceSettings, intake: Intake) -> None:
    """Refuse a source that can never work. A device or server that is merely absent passes, and is waited for."""
    if classify(settings.address, intake.kind == "video") == "file":
        next(iter(open_recording(Path(settings.address).expanduser(), settings, intake)), None)
    elif intake.kind == "beats":
        raise SleepmonError(f"Heartbeat times come from a table, and {redact(settings.address)} is not a file.")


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
        self._link = Link(settings, intake, clock)
        self._deliver = deliver
        self._samples = samples
        self._thread = threading.Thread(target=self._run, name="source", daemon=True)
        self._feed: Feed | None = None
        self._connected = False
        self._connections = 0
        self._delivered = 0
        self._recent: deque[tuple[float, int]] = deque([(clock(), 0)], maxlen=_RATE_BATCHES)
        """When batches were delivered, and how many samples had been by then."""

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._link.stopping.set()
        if self._thread.is_alive():
            self._thread.join(_STOP_WAIT_S)

    def health(self) -> SourceHealth:
        link, recent = self._link, self._recent.copy()
        (first_s, first_count), (last_s, last_count) = recent[0], recent[-1]
        quiet = link.clock() - last_s > _QUIET_S
        problem = link.problem or ("Nothing arrives. Check the sensor and its connection." if quiet else "")
        return SourceHealth(
            address=redact(link.settings.address),
            problem=redact(problem),
            rate_hz=(last_count - first_count) / (last_s - first_s) if last_s > first_s and not problem else 0.0,
            dropped=link.dropped,
            reconnects=max(0, self._connections - 1),
        )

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
                return
            link.stopping.wait(_RETRY_S)

    def _read(self) -> None:
        self._feed = self._feed or self._build_feed()
        self._connected = False
        for sample in self._feed.read():
            if not self._link.stopping.is_set():
                self._count(sample)
                self._deliver(sample)

    def _count(self, sample: Sample) -> None:
        link = self._link
        self._delivered += 1 if isinstance(sample, Frame) else len(sample.times)
        now_s = link.clock()
        if link.problem or not self._connected or now_s - self._recent[-1][0] > _QUIET_S:
            self._recent = deque([(now_s, self._delivered)], maxlen=_RATE_BATCHES)
        else:
            self._recent.append((now_s, self._delivered))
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
            return Playback(link, recording.read(), PictureGuard())
        # Imported on use, so that a serial bed never loads OpenCV.
        if video:
            from sleepmon.sources.feeds.camera import CameraFeed

            return CameraFeed(link)
        from sleepmon.sources.feeds.port import PortFeed

        return PortFeed(link)
