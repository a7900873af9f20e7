"""The device's side of a serial line: frames in each framing, and a pseudo-terminal that sends them."""

import math
import os
import re
import select
import time
import tty
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice

import numpy as np

from sleepmon.core.errors import SleepmonError
from sleepmon.core.samples import Floats, Frame, Rows, Sample
from sleepmon.sources.framings.binary import SENSING_TEX_HEADER, checksum
from sleepmon.sources.settings import INTEGER_DTYPES, SourceSettings
from sleepmon.sources.values import inverted

_ZEROS = re.compile(rb"\x00{1,254}")


def encode(rows: Rows, settings: SourceSettings, columns: int = 0) -> bytes:
    """The bytes that a device with these settings sends. Binary framings round and clip the values to fit.

    `columns` is the width of the mat, for the framings that go row by row. By default it is as square as can be.
    """
    cells = rows.values.shape[1]
    columns = columns or max(width for width in range(1, math.isqrt(cells) + 1) if cells % width == 0)
    frames = zip(rows.times, inverted(rows.values, settings), strict=True)
    return b"".join(_encode_frame(time_s, values, settings, columns) for time_s, values in frames)


def _encode_frame(time_s: float, values: Floats, settings: SourceSettings, columns: int) -> bytes:
    marker, dtype = bytes.fromhex(settings.marker), INTEGER_DTYPES[settings.value_type]
    match settings.framing:
        case "lines":
            return b",".join(_fields(time_s, values, settings)) + b"\r\n"
        case "rows":
            fields = _fields(time_s, values, settings)
            lines = (b"\t".join(fields[at : at + columns]) for at in range(0, len(fields), columns))
            return b"\r\n".join(lines) + b"\r\n\r\n"
        case "trailer":
            return _pack(values, dtype) + marker
        case "zero-runs":
            return _ZEROS.sub(lambda run: bytes([0, len(run[0])]), _pack(np.minimum(values, 254), "u1")) + b"\xff"
        case "sensing-tex":
            table = enumerate(values.reshape(-1, columns))
            return SENSING_TEX_HEADER + b"".join(b"M%c%c%b\n" % (columns, n, _pack(row, "<u2")) for n, row in table)
        case "checksummed":
            payload = _pack(values, dtype)
            length = _pack(np.array([len(payload)], float), INTEGER_DTYPES[settings.length_type])
            return marker + length + payload + checksum(settings, marker, length, payload)


def _pack(values: Floats, dtype: str) -> bytes:
    return np.nan_to_num(values).round().clip(0, np.iinfo(dtype).max).astype(dtype).tobytes()


def _fields(time_s: float, values: Floats, settings: SourceSettings) -> list[bytes]:
    """The values as text, among zeros for the ignored fields and a 32-bit microsecond counter for the clock."""
    fields = [b"0"] * (len(values) + len({*settings.ignore_fields, settings.clock_field} - {0}))
    for index, value in zip(settings.value_fields(len(fields)), values.tolist(), strict=False):
        fields[index] = b"%.6g" % value
    if settings.clock_field:
        fields[settings.clock_index] = b"%d" % (round(time_s * 1e6) % 2**32)
    return fields


def serve_pty(
    samples: Iterable[Sample], settings: SourceSettings, announce: Callable[[str], None], columns: int = 0
) -> None:
    """Act as the device on a new pseudo-terminal, in real time, until the samples end. `announce` is told its path.

    With a start command it sends nothing until it has heard that, and falls silent again on the stop command.
    """
    rows = _single_rows(samples)
    first = list(islice(rows, 1))  # Video is refused before a port is announced.
    device, port = os.openpty()
    try:
        tty.setraw(port)
        os.set_blocking(device, False)
        announce(os.ttyname(port))
        line, origin_s = _Line(device, settings), time.monotonic()
        for row in chain(first, rows):
            line.wait_until(origin_s + row.times[0])
            line.send(encode(row, settings, columns))
        line.wait_until(time.monotonic() + 0.2)  # Closing throws away what the reader has not yet taken.
    finally:
        os.close(device)
        os.close(port)


def _single_rows(samples: Iterable[Sample]) -> Iterator[Rows]:
    for sample in samples:
        if isinstance(sample, Frame):
            raise SleepmonError("Video cannot be sent over a serial line. Write it to a file instead.")
        for at in range(len(sample.times)):
            yield Rows(sample.times[at : at + 1], sample.values[at : at + 1], sample.names)


class _Line:
    """The device's end of the pseudo-terminal. Like a real device, it never waits for a reader."""

    def __init__(self, descriptor: int, settings: SourceSettings) -> None:
        self._descriptor = descriptor
        self._commands = {settings.start_command.encode(): True, settings.stop_command.encode(): False}
        self._commands.pop(b"", None)
        self._sending = not settings.start_command
        self._heard = self._unsent = b""

    def send(self, frame: bytes) -> None:
        if self._sending and not self._unsent:
            self._unsent = frame
            self._write()

    def wait_until(self, time_s: float) -> None:
        """Meanwhile obey commands, and finish a frame that was too large for the terminal's buffer."""
        while True:
            left_s = max(0.0, time_s - time.monotonic())
            writing = [self._descriptor] if self._unsent else []
            readable, writable, _ = select.select([self._descriptor], writing, [], left_s)
            if readable:
                self._obey(os.read(self._descriptor, 4096))
            if writable:
                self._write()
            if not left_s:
                return

    def _write(self) -> None:
        with suppress(BlockingIOError):
            self._unsent = self._unsent[os.write(self._descriptor, self._unsent) :]

    def _obey(self, data: bytes) -> None:
        for byte in data:
            self._heard = self._heard[-255:] + bytes([byte])
            for command, sending in self._commands.items():
                if self._heard.endswith(command):
                    self._sending = sending
