"""A local camera: what a /dev/video node is, asking it for settings, and reading back what it gave."""

import errno
import fcntl
import os
import struct
import sys
from typing import NamedTuple

import cv2

from sleepmon.core.errors import SleepmonError
from sleepmon.sources.settings import SourceSettings

# From the kernel's videodev2.h.
_CAPABILITY = struct.Struct("16s32s32s4xII12x")
_FORMAT = struct.Struct("I0PII4s188x")
_QUERYCAP = 2 << 30 | _CAPABILITY.size << 16 | ord("V") << 8
_GET_FORMAT = 3 << 30 | _FORMAT.size << 16 | ord("V") << 8 | 4
_CAPTURE, _CAPTURE_PLANES, _CODEC, _METADATA, _NEEDS_PIPELINE = 0x1, 0x1000, 0xC000, 0x800000, 0x20000000
_HAS_NODE_CAPABILITIES = 0x80000000
_MANUAL_EXPOSURE = 1
_EXPOSURE_UNIT_MS = 0.1

_PI_RECEIVERS, _PI_PROCESSORS = ("unicam", "rp1-cfe"), ("bcm2835-isp", "pispbe")
_DEFAULT_WIDTH, _DEFAULT_HEIGHT = 640, 480
_REMEDIES = {
    errno.ENOENT: "It is not there. Plug it in, or check the address.",
    errno.EACCES: "Permission is denied. Add this user to the group that owns it, usually video, and log in again.",
    errno.ENOTTY: "It is not a camera. `sleepmon doctor` lists those there are.",
}


class VideoNode(NamedTuple):
    name: str
    role: str
    """`camera`; `raw sensor`, whose pictures only libcamera can make; `metadata`; or `codec`, for all else."""


def describe(path: str) -> VideoNode:
    """Query a node's name and role, without disturbing a program that is reading it. Raises `OSError`."""
    driver, card, _, of_device, of_node = _CAPABILITY.unpack(_ioctl(path, _QUERYCAP, bytes(_CAPABILITY.size)))
    flags = of_node if of_device & _HAS_NODE_CAPABILITIES else of_device
    driver, name = (text.partition(b"\0")[0].decode(errors="replace") for text in (driver, card))
    return VideoNode(name, role_of(driver, flags))


def role_of(driver: str, flags: int) -> str:
    if flags & _CODEC or driver in _PI_PROCESSORS:
        return "codec"
    if not flags & (_CAPTURE | _CAPTURE_PLANES):
        return "metadata" if flags & _METADATA else "codec"
    return "raw sensor" if driver in _PI_RECEIVERS or flags & _NEEDS_PIPELINE else "camera"


def _ioctl(path: str, request: int, argument: bytes) -> bytes:
    descriptor = os.open(path, os.O_RDWR | os.O_NONBLOCK)
    try:
        return fcntl.ioctl(descriptor, request, argument)
    finally:
        os.close(descriptor)


def open_camera(path: str, settings: SourceSettings) -> tuple[cv2.VideoCapture, list[str]]:
    """Open a camera, and return it with a phrase for each setting that it refused."""
    if sys.platform != "linux" and settings.address.isdecimal():
        return cv2.VideoCapture(int(settings.address)), []
    capture, refused = _open(path, settings, settings.pixel_format), []
    # OpenCV reports the format that was asked for, and decodes as that whatever the camera sends instead.
    if settings.pixel_format and (given := _pixel_format(path)) not in ("", settings.pixel_format.strip()):
        refused.append(f"pixel_format {settings.pixel_format} (it gives {given})")
        capture.release()
        capture = _open(path, settings, "")
    if not capture.grab():
        capture.release()
        raise SleepmonError(_why_no_pictures(path))
    return capture, refused + refused_settings(capture, settings)


def _why_no_pictures(path: str) -> str:
    try:
        role = describe(path).role
    except OSError as error:
        return f"Cannot open {path}. {_REMEDIES.get(error.errno or 0, f'{error.strerror}.')}"
    if role == "raw sensor":
        return f"{path} is a raw sensor, as on a Raspberry Pi. Use the profile camera-pi, with no --source."
    if role != "camera":
        return f"{path} is a {role} node, not a camera. `sleepmon doctor` lists the cameras."
    return f"{path} gives no pictures. Check that no other program uses it."


def _open(path: str, settings: SourceSettings, pixel_format: str) -> cv2.VideoCapture:
    """Open a camera and apply settings in the order that V4L2 needs: format, then size, then frame rate."""
    capture = cv2.VideoCapture(path, cv2.CAP_V4L2)
    if not capture.isOpened():
        raise SleepmonError(_why_no_pictures(path))
    if pixel_format:
        capture.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*pixel_format.ljust(4)))
    for name, value in camera_properties(settings):
        capture.set(name, value)
    if pixel_format.strip() == "Y16":
        capture.set(cv2.CAP_PROP_CONVERT_RGB, 0)
    return capture


def _pixel_format(path: str) -> str:
    """Return the camera's current pixel format, or "" if it does not report one."""
    try:
        return _FORMAT.unpack(_ioctl(path, _GET_FORMAT, _FORMAT.pack(_CAPTURE, 0, 0, b"")))[3].decode("latin-1").strip()
    except OSError:
        return ""


def camera_properties(settings: SourceSettings) -> list[tuple[int, float]]:
    """What to ask of a local camera. OpenCV ignores one side of the size without the other."""
    wanted: list[tuple[int, float]] = [
        (cv2.CAP_PROP_FRAME_WIDTH, settings.width or settings.height * _DEFAULT_WIDTH // _DEFAULT_HEIGHT),
        (cv2.CAP_PROP_FRAME_HEIGHT, settings.height or settings.width * _DEFAULT_HEIGHT // _DEFAULT_WIDTH),
        (cv2.CAP_PROP_FPS, settings.frame_rate_hz),
        (cv2.CAP_PROP_AUTO_EXPOSURE, _MANUAL_EXPOSURE if settings.exposure_ms else 0),
        (cv2.CAP_PROP_EXPOSURE, settings.exposure_ms / _EXPOSURE_UNIT_MS),
    ]
    return [(name, value) for name, value in wanted if value]


def refused_settings(capture: cv2.VideoCapture, settings: SourceSettings) -> list[str]:
    """Read back each number that was asked for. A camera rounds, so one within 3% counts as taken."""
    manual = capture.get(cv2.CAP_PROP_AUTO_EXPOSURE) in (_MANUAL_EXPOSURE, -1)  # -1: it has no automatic exposure.
    given = {
        "width": capture.get(cv2.CAP_PROP_FRAME_WIDTH),
        "height": capture.get(cv2.CAP_PROP_FRAME_HEIGHT),
        "frame_rate_hz": capture.get(cv2.CAP_PROP_FPS),
        "exposure_ms": capture.get(cv2.CAP_PROP_EXPOSURE) * _EXPOSURE_UNIT_MS if manual else 0,
    }
    return [
        f"{name} {asked:g} ({f'it gives {value:.4g}' if value > 0 else 'it cannot be set'})"
        for name, value in given.items()
        if (asked := getattr(settings, name)) and not abs(value - asked) <= 0.03 * asked
    ]
