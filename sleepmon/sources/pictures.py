"""Opening, decoding and preparing pictures, for both video files and cameras."""

import cv2
import numpy as np

from sleepmon.core.errors import SleepmonError
from sleepmon.core.samples import Image, Intake
from sleepmon.sources.limits import MAX_PIXELS
from sleepmon.sources.settings import SourceSettings

_TURNS = {90: cv2.ROTATE_90_CLOCKWISE, 180: cv2.ROTATE_180, 270: cv2.ROTATE_90_COUNTERCLOCKWISE}

# In case OpenCV was loaded before the environment was set. The function has moved between its versions.
getattr(cv2.utils, "logging", cv2).setLogLevel(0)
# On pictures this small, a pool of threads spends more CPU waiting than it saves.
cv2.setNumThreads(1)


def check_size(width: float, height: float) -> None:
    if width * height > MAX_PIXELS:
        raise SleepmonError(f"The picture is {width:.0f} x {height:.0f}, over {MAX_PIXELS:,} pixels. Make it smaller.")


def prepare(image: Image, settings: SourceSettings, intake: Intake) -> Image:
    """A decoded picture as the sensor wants it: upright, and grey unless it uses colour."""
    check_size(image.shape[1], image.shape[0])
    if image.ndim == 3 and not intake.colour:
        image = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    return cv2.rotate(image, _TURNS[settings.rotation]) if settings.rotation else image


def decode(data: bytes, intake: Intake) -> Image | None:
    """The picture in the bytes of an image file, or None if they are corrupt or it is too large."""
    flags = cv2.IMREAD_ANYDEPTH | (cv2.IMREAD_ANYCOLOR if intake.colour else cv2.IMREAD_GRAYSCALE)
    try:
        image = cv2.imdecode(np.frombuffer(data, np.uint8), flags)
    except cv2.error:
        return None
    return image if image is not None and image.dtype in (np.uint8, np.uint16) else None


def open_ffmpeg(address: str, timeout_s: float = 30.0) -> cv2.VideoCapture:
    """Open a file or stream. One decoder thread costs the least CPU, and holds no frames back."""
    timeout_ms = round(1000 * timeout_s)
    options = [cv2.CAP_PROP_OPEN_TIMEOUT_MSEC, timeout_ms, cv2.CAP_PROP_READ_TIMEOUT_MSEC, timeout_ms]
    return cv2.VideoCapture(address, cv2.CAP_FFMPEG, [*options, cv2.CAP_PROP_N_THREADS, 1])
