"""A local camera, or an RTSP or HTTP stream."""

import math
import sys
from collections.abc import Iterator
from http.client import HTTPResponse

import cv2

from sleepmon.errors import SleepmonError
from sleepmon.samples import Frame, Image
from sleepmon.sources import pictures
from sleepmon.sources.address import DeviceFinder
from sleepmon.sources.feeds import mjpeg
from sleepmon.sources.feeds.base import Feed, Link
from sleepmon.sources.guards import PictureGuard
from sleepmon.sources.settings import SourceSettings
from sleepmon.sources.stamps import MAX_LAG_S, Stamper

TIMEOUT_S = 5.0
"""How long a camera may take to answer, or to send its next picture."""
# After opening and after a stall, what comes at first is the backlog.
_DRAIN_S = 0.3
# A stream that has fallen this far behind is opened afresh. Clocks may differ by `_DRIFT` without that.
_MAX_BACKLOG_S = 2.0
_DRIFT = 0.002
_V4L2_MANUAL_EXPOSURE = 1
_V4L2_EXPOSURE_UNIT_MS = 0.1


class CameraFeed(Feed):
    """Reads as fast as pictures come, so that none waits in a buffer."""

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        address = link.settings.address
        self._finder = DeviceFinder(f"/dev/video{address}" if address.isdecimal() else address)
        self._stamper = Stamper()
        self._guard = PictureGuard()

    def read(self) -> Iterator[Frame]:
        address = self.link.settings.address
        if address.lower().startswith(("http://", "https://")):
            with mjpeg.connect(address, TIMEOUT_S) as response:
                kind = response.headers.get_content_type()
                if kind.startswith("multipart/"):
                    yield from self._read_mjpeg(response)
                    return
            if kind in ("text/html", "image/jpeg", "image/png"):
                raise SleepmonError(f"The address gives {kind}, not video. Use the address of the camera's stream.")
        capture = pictures.open_ffmpeg(address, TIMEOUT_S) if "://" in address else self._open_local()
        try:
            if not capture.isOpened():
                hint = "the address and password" if "://" in address else "that no other program uses it"
                raise SleepmonError(f"Cannot open the camera. Check that it is connected, and {hint}.")
            yield from self._read_capture(capture, timed="://" in address)
        finally:
            capture.release()

    def _open_local(self) -> cv2.VideoCapture:
        settings = self.link.settings
        if sys.platform == "linux" or not settings.address.isdecimal():
            capture = cv2.VideoCapture(self._finder.find(), cv2.CAP_V4L2)
        else:
            capture = cv2.VideoCapture(int(settings.address))
        for name, value in camera_properties(settings):
            capture.set(name, value)
        return capture

    def _read_capture(self, capture: cv2.VideoCapture, timed: bool) -> Iterator[Frame]:
        link = self.link
        last_s = drained_s = -math.inf
        least_delay_s = math.inf
        while not link.stopping.is_set():
            if not capture.grab():
                raise SleepmonError(mjpeg.STALLED)
            now_s, stream_s = link.clock(), capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
            waited_s, last_s = now_s - last_s, now_s
            if waited_s > MAX_LAG_S:
                drained_s = now_s + _DRAIN_S
            if now_s < drained_s:
                continue
            least_delay_s = min(least_delay_s + _DRIFT * waited_s, now_s - stream_s)
            if timed and stream_s and now_s - stream_s > least_delay_s + _MAX_BACKLOG_S:
                raise SleepmonError("The stream falls behind. Lower the camera's picture size or frame rate.")
            decoded, image = capture.retrieve()
            yield from self._frame(image if decoded else None, now_s, stream_s)

    def _read_mjpeg(self, response: HTTPResponse) -> Iterator[Frame]:
        link = self.link
        good_s = rested_s = link.clock()
        count = 0
        for jpegs in mjpeg.read_parts(response):
            now_s = link.clock()
            if link.stopping.is_set():
                return
            count += len(jpegs)
            link.dropped += len(jpegs)
            if jpegs and now_s >= rested_s and (image := pictures.decode(jpegs[-1], link.intake)) is not None:
                # Decoding takes at most half of the time, which leaves the rest for emptying the socket.
                good_s, rested_s = now_s, 2 * link.clock() - now_s
                link.dropped -= 1
                yield from self._frame(image, now_s, count)
            elif now_s - good_s > TIMEOUT_S:
                raise SleepmonError("The camera's pictures are corrupt or too large. Check its settings.")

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


def camera_properties(settings: SourceSettings) -> list[tuple[int, float]]:
    """What to ask of a local camera, in the order that V4L2 needs: the format limits the size, and that the rate."""
    wanted: list[tuple[int, float]] = [
        (cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*settings.pixel_format.ljust(4)) if settings.pixel_format else 0),
        (cv2.CAP_PROP_FRAME_WIDTH, settings.width),
        (cv2.CAP_PROP_FRAME_HEIGHT, settings.height),
        (cv2.CAP_PROP_FPS, settings.frame_rate_hz),
        (cv2.CAP_PROP_AUTO_EXPOSURE, _V4L2_MANUAL_EXPOSURE if settings.exposure_ms else 0),
        (cv2.CAP_PROP_EXPOSURE, settings.exposure_ms / _V4L2_EXPOSURE_UNIT_MS),
    ]
    keep_depth = [(cv2.CAP_PROP_CONVERT_RGB, 0.0)] if settings.pixel_format.strip() in ("Y16", "GREY") else []
    return [(name, value) for name, value in wanted if value] + keep_depth
