"""A local camera, an RTSP or HTTP stream, or a program that writes Motion JPEG."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial

import cv2

from sleepmon.core.errors import SleepmonError
from sleepmon.core.samples import Frame, Image
from sleepmon.sources import pictures
from sleepmon.sources.address import COMMAND
from sleepmon.sources.devices import DeviceFinder
from sleepmon.sources.feeds import http, v4l2
from sleepmon.sources.feeds.backlog import Backlog, busy_seconds
from sleepmon.sources.feeds.base import Feed, FeedLink
from sleepmon.sources.feeds.mjpeg import JpegSplitter
from sleepmon.sources.feeds.program import Program
from sleepmon.sources.guards import PictureGuard
from sleepmon.sources.timestamps import MAX_LAG_S, Timestamper

TIMEOUT_S = 5.0
"""How long a camera may take to answer, or to send its next picture."""
# Frames are discarded for this long after opening and after a stall, because they are stale.
_DRAIN_S = 0.3
# A stream that has fallen this far behind is opened afresh.
_MAX_BACKLOG_S = 2.0
_PROGRAM_TICK_S = 0.1
_NO_STREAM = "Cannot open the stream. Check the address and password, and that the camera allows MD5 digest for RTSP."
_NO_PICTURES = "The camera's pictures are corrupt or too large. Check its settings."
_NO_JPEGS = "The program writes no Motion JPEG. Give rpicam-vid `--codec mjpeg -o -`, or ffmpeg `-f mjpeg -`."


class CameraFeed(Feed):
    """Reads as fast as pictures come, so that none waits in a buffer."""

    def __init__(self, link: FeedLink) -> None:
        super().__init__(link)
        address = link.settings.address
        if address != COMMAND and "://" not in address:
            self.finder = DeviceFinder(f"/dev/video{address}" if address.isdecimal() else address, "v4l")
        self._stamper = Timestamper()
        self._guard = PictureGuard()

    def read(self) -> Iterator[Frame]:
        settings = self.link.settings
        if self.finder:
            capture, refused = v4l2.open_camera(self.finder.find(), settings)
            self.link.notes["refused"] = f"The camera refused {', '.join(refused)}." if refused else ""
            yield from self._read_capture(capture)
        elif settings.address == COMMAND:
            with closing(Program(settings.command, _PROGRAM_TICK_S)) as program:
                yield from self._read_mjpeg(partial(program.read, 1 << 20, eager=True), _NO_JPEGS)
        elif settings.address.lower().startswith("http"):
            yield from self._read_http()
        else:
            yield from self._read_capture(pictures.open_ffmpeg(settings.address, TIMEOUT_S))

    def _read_http(self) -> Iterator[Frame]:
        settings = self.link.settings
        with http.connect(settings, TIMEOUT_S) as response:
            kind = response.headers.get_content_type()
            if kind in ("text/html", "image/jpeg", "image/png"):
                raise SleepmonError(f"The address gives {kind}, not video. Use the address of the camera's stream.")
            if kind.startswith("multipart/"):
                yield from self._read_mjpeg(partial(http.receive, response), _NO_PICTURES)
            elif response.length is None and not kind.endswith(("mpegurl", "xml")):
                with http.piped(response) as address:
                    yield from self._read_capture(pictures.open_ffmpeg(address, TIMEOUT_S))
            else:  # A playlist or a file, which FFmpeg must fetch in parts.
                response.close()
                yield from self._read_capture(pictures.open_ffmpeg(settings.address, TIMEOUT_S))

    def _read_capture(self, capture: cv2.VideoCapture) -> Iterator[Frame]:
        try:
            if not capture.isOpened():
                raise SleepmonError(_NO_STREAM)
            for now_s, stream_s in self._grab(capture):
                decoded, image = capture.retrieve()
                yield from self._frame(image if decoded else None, now_s, stream_s)
        finally:
            capture.release()

    def _grab(self, capture: cv2.VideoCapture) -> Iterator[tuple[float, float]]:
        """Grab each fresh frame, and yield its time of arrival and its timestamp in the stream."""
        link, backlog = self.link, None
        last_s = drained_s = -math.inf
        while not link.stopping.is_set():
            if not capture.grab():
                raise SleepmonError(http.STALLED)
            now_s, stream_s = link.clock(), capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
            if now_s - last_s > MAX_LAG_S:
                drained_s = now_s + _DRAIN_S
            last_s = now_s
            if backlog:
                backlog.add(now_s, stream_s, busy_seconds())
            else:
                backlog = Backlog(now_s, stream_s, busy_seconds())
            if backlog.behind_s > _MAX_BACKLOG_S:
                raise SleepmonError("This computer falls behind the stream. Use the camera's small stream.")
            if now_s >= drained_s:
                yield now_s, stream_s

    def _read_mjpeg(self, receive: Callable[[], bytes], error_text: str) -> Iterator[Frame]:
        """Decode only the newest JPEG of each read. Raise `error_text` if bytes arrive but no picture does."""
        link, splitter = self.link, JpegSplitter()
        waiting_since_s, next_decode_s, count = math.inf, -math.inf, 0
        while not link.stopping.is_set():
            if not (data := receive()):
                continue
            jpegs, now_s = splitter.feed(data), link.clock()
            waiting_since_s = min(waiting_since_s, now_s)
            count += len(jpegs)
            link.dropped += len(jpegs)
            if jpegs and now_s >= next_decode_s and (image := pictures.decode(jpegs[-1], link.intake)) is not None:
                # Decoding takes at most half of the time, which leaves the rest for emptying the socket.
                waiting_since_s, next_decode_s = math.inf, 2 * link.clock() - now_s
                link.dropped -= 1
                yield from self._frame(image, now_s, count)
            elif now_s - waiting_since_s > TIMEOUT_S:
                raise SleepmonError(error_text)

    def _frame(self, image: Image | None, now_s: float, ticks: float) -> Iterator[Frame]:
        link = self.link
        times = self._stamper.stamp(now_s, 1, [ticks])
        if image is None or not len(times):
            link.dropped += 1
            return
        frame = Frame(float(times[0]), pictures.prepare(image, link.settings, link.intake))
        if self._guard.passes(frame):
            yield frame
        else:
            link.problem = self._guard.problem
