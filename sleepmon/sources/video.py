"""Video files and folders of images."""

import math
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path

import cv2
import numpy as np

from sleepmon.core.errors import SleepmonError
from sleepmon.core.phrases import natural_key
from sleepmon.core.samples import Frame, Image, Intake, Sample
from sleepmon.sources import pictures
from sleepmon.sources.guards import PictureGuard
from sleepmon.sources.limits import MAX_IMAGE_BYTES
from sleepmon.sources.recording import Recording, check_rate, check_time
from sleepmon.sources.settings import SourceSettings
from sleepmon.sources.strays import NEIGHBOURS, find_strays, lone_gap_s

_IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".pgm", ".ppm", ".webp")
# Bare H.264, H.265 and Motion JPEG carry no times, and FFmpeg would call them 25 frames a second.
_UNTIMED = (b"\x00\x00\x00\x01", b"\x00\x00\x01\x09", b"\x00\x00\x01\x67", b"\xff\xd8", b"\x89PNG")
_GREY_16 = cv2.VideoWriter.fourcc("Y", "1", "\x00", "\x10")
_PLANAR = [cv2.VideoWriter.fourcc(*name) for name in ("I420", "Y42B", "444P")]
# How many frames in a row may fail to decode before the file counts as ended.
_RETRIES = 30
# A container's frame count and rate are estimates, so a file is cut only if it falls well short of both.
_WHOLE_SHARE = 0.9
# A frame within this many typical steps of the last is accepted without waiting for later ones.
_MAX_TRUSTED_STEPS = 5


class _Pictures(Recording):
    def __iter__(self) -> Iterator[Sample]:
        """Yield the frames that are not frozen or black, and always the last one, so that the length is kept."""
        guard, held = PictureGuard(), None
        for frame in self.read():
            assert isinstance(frame, Frame)
            held = None if guard.passes(frame) else frame
            if held:
                self.note(f"Part of it counts as no signal. {guard.problem}")
            else:
                yield frame
        if held:
            yield held

    def _stated_rate_hz(self, what: str) -> float:
        if not self.settings.rate_hz:
            raise SleepmonError(f"{what} carries no times. State its frames a second: --set source.rate_hz=10.")
        return self.settings.rate_hz


class ImageFolder(_Pictures):
    """Images in the order of their names, with numbers counted as numbers, at `rate_hz`."""

    def __init__(self, path: Path, settings: SourceSettings, intake: Intake) -> None:
        super().__init__(path, settings, intake)
        names = (file.name for file in path.iterdir() if file.suffix.lower() in _IMAGE_SUFFIXES and file.is_file())
        self._names = sorted((name for name in names if not name.startswith(".")), key=natural_key)
        if not self._names:
            raise SleepmonError(f"The folder holds no images ({' '.join(_IMAGE_SUFFIXES)}). Name a video file.")
        self._rate_hz = self._stated_rate_hz("A folder of images")
        check_time(len(self._names) / self._rate_hz, 1 / self._rate_hz, "its end")

    def _samples(self) -> Iterator[Frame]:
        unread = []
        for index, name in enumerate(self._names):
            self.progress = index / len(self._names)
            with (self.path / name).open("rb") as file:
                image = pictures.decode(file.read(MAX_IMAGE_BYTES), self.intake)
            if image is None:
                unread.append(name)
            else:
                yield Frame(index / self._rate_hz, pictures.prepare(image, self.settings, self.intake))
        if len(unread) == len(self._names):
            raise SleepmonError("Its images are all damaged or too large. Export them again.")
        if unread:
            self.note(f"Images left out as damaged or too large: {len(unread)}, the first {unread[0]}.")


class VideoFile(_Pictures):
    """Any video that FFmpeg decodes, upright, with each frame at its own time."""

    def __init__(self, path: Path, settings: SourceSettings, intake: Intake) -> None:
        super().__init__(path, settings, intake)
        with path.open("rb") as file:
            head = file.read(4096)
        # FFmpeg would draw a text file as a video, and follow a playlist to other files and hosts.
        if re.fullmatch(rb"[^\x00-\x08]*", head) and not head.startswith(b"YUV4MPEG"):
            raise SleepmonError("It is text, but this profile reads video. For a table use `waveform`, for one.")
        self._raw, self._convert = self._cheapest_decoding()
        if path.suffix.lower() in _IMAGE_SUFFIXES:
            raise SleepmonError("It is a single picture. Give a video, or the folder of the images.")
        self._rate_hz = self._stated_rate_hz("A bare video stream") if head.startswith(_UNTIMED) else 0.0

    def _open(self, raw: bool) -> cv2.VideoCapture:
        name = str(self.path.absolute())
        # OpenCV crashes on a name that is not valid UTF-8.
        if name != name.encode(errors="replace").decode():
            raise SleepmonError("Its path is not valid UTF-8, which the video decoder needs. Rename it.")
        capture = pictures.open_ffmpeg(name)
        capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 1)
        capture.set(cv2.CAP_PROP_CONVERT_RGB, int(not raw))
        pictures.check_size(capture.get(cv2.CAP_PROP_FRAME_WIDTH), capture.get(cv2.CAP_PROP_FRAME_HEIGHT))
        return capture

    def _cheapest_decoding(self) -> tuple[bool, Callable[[Image], Image]]:
        """Decide whether to take the decoder's first plane directly, and return the function that converts it.

        That keeps 16-bit grey, and spares the conversion to colour and back. OpenCV does not tell the range of the
        luma, so the first frame is decoded both ways. Full-range luma is left to the usual way, which is faster for it.
        """
        capture = self._open(raw=False)
        decoded, image = capture.read()
        if not decoded:
            raise SleepmonError("It is not a video, or is cut, damaged or too large. Check that a player opens it.")
        layout = capture.get(cv2.CAP_PROP_CODEC_PIXEL_FORMAT)
        if layout in _PLANAR and not self.intake.colour:
            grey, luma = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), self._open(raw=True).read()[1]
            comparable = luma is not None and luma.shape == grey.shape
            if comparable and cv2.norm(_full_range(luma), grey, cv2.NORM_L1) < cv2.norm(luma, grey, cv2.NORM_L1):
                return True, _full_range
        return layout == _GREY_16, np.asarray

    def _samples(self) -> Iterator[Frame]:
        capture = self._open(self._raw)
        try:
            stated, rate_hz = capture.get(cv2.CAP_PROP_FRAME_COUNT), capture.get(cv2.CAP_PROP_FPS)
            step_s = 1 / rate_hz if rate_hz > 0 else 1.0
            yield from _from_zero(self._without_strays(self._decode(capture, stated, step_s), step_s), step_s)
        finally:
            capture.release()

    def _decode(self, capture: cv2.VideoCapture, stated: float, step_s: float) -> Iterator[Frame]:
        """Yield each frame with its timestamp in the file. One without a timestamp is placed a step after the last."""
        count, stamp_s, latest_s = 0, -step_s, 0.0
        while capture.grab() or any(capture.grab() for _ in range(_RETRIES)):
            given_s = count / self._rate_hz if self._rate_hz else capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
            stamp_s = given_s or stamp_s + step_s
            count, latest_s = count + 1, max(latest_s, stamp_s)
            self.progress = min(1.0, count / stated) if stated > 0 else 0.0
            decoded, image = capture.retrieve()
            if decoded:
                yield Frame(stamp_s, pictures.prepare(self._convert(image), self.settings, self.intake))
        if not self._rate_hz and max(count, latest_s / step_s) + 2 < _WHOLE_SHARE * stated:
            self.cut_short(f"it ends after {count} of its {stated:.0f} frames")

    def _without_strays(self, frames: Iterable[Frame], step_s: float) -> Iterator[Frame]:
        """Drop frames with stray timestamps. Only the first frames, and those after a jump, are held for checking."""
        stamps: deque[float] = deque(maxlen=2 * NEIGHBOURS + 1)
        waiting: deque[Frame] = deque()
        last_s, strays = math.nan, 0
        for frame in chain(frames, [None]):
            if frame:
                waiting.append(frame)
                stamps.append(frame.time_s)
            while waiting:
                in_step = 0 < waiting[0].time_s - last_s < _MAX_TRUSTED_STEPS * step_s
                if frame and not in_step and len(waiting) <= NEIGHBOURS:
                    break
                if in_step or not find_strays(np.array(stamps), lone_gap_s(step_s))[-len(waiting)]:
                    last_s = waiting[0].time_s
                    yield waiting[0]
                else:
                    strays += 1
                waiting.popleft()
        if strays:
            self.note(f"Frames left out for a stray time, far from those around them: {strays}.")


def _from_zero(frames: Iterable[Frame], step_s: float) -> Iterator[Frame]:
    """Make times start at 0 and rise strictly. If the file's clock jumps back, they continue a step later."""
    count, last_s, origin_s = 0, 0.0, math.nan
    for frame in frames:
        if not count:
            origin_s = frame.time_s
        elif frame.time_s - origin_s < last_s - 1:
            origin_s = frame.time_s - last_s - step_s
        time_s = frame.time_s - origin_s
        if count and time_s <= last_s:
            continue
        check_time(time_s, time_s - last_s, f"frame {count + 1}")
        if count == 100:
            check_rate(count / time_s)
        count, last_s = count + 1, time_s
        yield Frame(time_s, frame.image)


def _full_range(luma: Image) -> Image:
    """Stretch studio luma, 16 to 235, to 0 to 255."""
    return cv2.addWeighted(luma, 255 / 219, luma, 0, -16 * 255 / 219)
