"""Classifying a source's address, and removing passwords from text."""

import re
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

from sleepmon.core.errors import SleepmonError

COMMAND = "command"
"""The address that stands for the program in `source.command`."""
_VIDEO_SCHEMES = ("rtsp", "rtsps", "http", "https")
_SERIAL_SCHEMES = ("socket", "rfc2217", "hwgrep", "loop", "spy", "alt", "cp2110")
_FILE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".log", ".gz", ".edf", ".bdf", ".mp4", ".avi", ".mkv", ".mov")

# A password may hold any character, even @, / or a space, so this runs to the last @ before the next address.
_USER_PASSWORD = re.compile(r"(://[^\s:/]*:)(?:(?!://).){0,512}@")
_BARE_PASSWORD = re.compile(r"(?<!\S)([^\s:/]{1,64}:)(?!//)\S{1,512}@")
_NAMED_SECRET = re.compile(r"(?i)((?:pass(?:wd|word|phrase)?|pwd?|loginpas|token|secret|key|auth|[?&]p)=)[^\s&]*")


def redact(text: str) -> str:
    """Take passwords out of any text: `user:password@host`, and such parameters as `?pwd=` and `&token=`."""
    return _NAMED_SECRET.sub(r"\1***", _BARE_PASSWORD.sub(r"\1***@", _USER_PASSWORD.sub(r"\1***@", text)))


def classify(address: str, video: bool) -> Literal["file", "url", "device", "program"]:
    """Return what kind of thing an address names, or refuse one that can never work. A device may be absent for now."""
    if not address:
        example = "0 for the first camera, rtsp://HOST/PATH" if video else "/dev/ttyUSB0"
        raise SleepmonError(f"No source is set. Give --source or source.address: {example}, or a file.")
    if address == COMMAND:
        return "program"
    if "://" in address:
        _check_url(address, _VIDEO_SCHEMES if video else _SERIAL_SCHEMES)
        return "url"
    if address.isdecimal():
        if not video:
            raise SleepmonError(f"{address} is a camera index, but this sensor needs a serial port or a table.")
        return "device"
    return _classify_path(address, video)


def _classify_path(address: str, video: bool) -> Literal["file", "device"]:
    try:
        path = Path(address).expanduser()
        is_device, exists = path.is_char_device(), path.exists()
    except PermissionError:
        return "device"
    except (OSError, RuntimeError) as error:
        raise SleepmonError(redact(f"{address} is not a usable path ({error}). Check the source.")) from None
    if address.startswith("/dev/tty" if video else "/dev/video"):
        raise SleepmonError(f"{address} is not a {'camera' if video else 'serial port'}, which this sensor needs.")
    if exists:
        return "device" if is_device else "file"
    if address.startswith("/dev/") or not (video or path.suffix.lower() in _FILE_SUFFIXES):
        return "device"
    raise SleepmonError(f"There is no file {redact(address)}. Check the path, or begin an address with its scheme.")


def _check_url(address: str, schemes: tuple[str, ...]) -> None:
    scheme = address.partition("://")[0].lower()
    if scheme not in schemes:
        known = ", ".join(f"{name}://" for name in schemes)
        raise SleepmonError(f"This sensor cannot read {redact(address)}. Use a device, a file, or one of {known}.")
    if scheme not in (*_VIDEO_SCHEMES, "socket", "rfc2217"):
        return
    try:
        parts = urlsplit(address)
        valid = parts.hostname and (parts.port or scheme in _VIDEO_SCHEMES)
    except ValueError:
        valid = False
    if not valid:
        raise SleepmonError(
            f"{redact(address)} has no valid host or port. Write {scheme}://HOST:PORT, and in a password "
            "write / as %2F, # as %23 and ? as %3F."
        )
