"""Frames of numbers from a serial device, a pyserial URL or a program."""

import errno
import math
import time
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import serial

from sleepmon.core.errors import SleepmonError
from sleepmon.core.samples import Rows
from sleepmon.sources.address import COMMAND
from sleepmon.sources.devices import DeviceFinder
from sleepmon.sources.feeds.base import Feed, FeedLink
from sleepmon.sources.feeds.clock_fields import ClockFields
from sleepmon.sources.feeds.program import Program
from sleepmon.sources.framings import build_decoder
from sleepmon.sources.framings.base import Decoder, Packet
from sleepmon.sources.guards import RepeatGuard
from sleepmon.sources.limits import MAX_RATE_HZ
from sleepmon.sources.timestamps import Timestamper
from sleepmon.sources.values import cleaned_values

_TICK_S = 0.05
# The most that one tick reads. That is 1.3 MB/s, more than a full-speed USB device can send.
_CHUNK_BYTES = 1 << 16
# After this long with no frame, the operator is told why and the start command is sent again. Opening the port resets
# an Arduino, which then misses the first command.
_NO_FRAME_S = 2.0
# After this long with no byte the port is reopened, which recovers a dead network link or a hung board.
_NO_DATA_S = 10.0
# Without a checksum, noise sometimes forms a valid frame. So a score rises by 1 for each frame and falls by this much
# for each drop, and frames are accepted only while it is positive.
_DROP_PENALTY = 0.2
_MAX_SCORE = 3.0
_REMEDIES = {
    errno.ENOENT: "It is not there. Plug it in, or check the address.",
    errno.EACCES: "Permission is denied. Add this user to the group that owns it, usually dialout, and log in again.",
    errno.EAGAIN: "Another program is using it. Close that one.",
    errno.EBUSY: "Another program is using it. Close that one.",
}
_CLOCK_NOTES = (
    "Value {} of each line only counts up, and is read as a clock.",
    "Values {} of each line only count up, and are read as clocks.",
)

Port = serial.Serial | Program


class PortFeed(Feed):
    """Reads frames from a port. It reads in chunks, since `readline` is slow and hangs on bytes with no newline."""

    def __init__(self, link: FeedLink) -> None:
        super().__init__(link)
        settings = link.settings
        self._is_program = settings.address == COMMAND
        if not self._is_program and "://" not in settings.address:
            self.finder = DeviceFinder(settings.address, "serial")
        self._clock_fields = ClockFields()
        self._seeks_clock = settings.framing == "lines" and not settings.clock_field and settings.time_column != "none"
        self._stamper = Timestamper(settings.rate_hz)
        # An empty mat may read all zeros, and bed switches stay constant while the sleeper is still.
        self._guard = None if "bed-switches" in settings.sensors else RepeatGuard(link.intake.kind == "cells")
        self._flood = _FloodDetector()
        self._score = 0.0

    def read(self) -> Iterator[Rows]:
        port = self._open()
        try:
            yield from self._listen(port)
        finally:
            with suppress(Exception):  # The port may be gone, and each kind of port fails in its own way.
                _send(port, self.link.settings.stop_command)
            with suppress(Exception):
                port.close()

    def _open(self) -> Port:
        settings = self.link.settings
        if self._is_program:
            return Program(settings.command, _TICK_S)
        address = self.finder.find() if self.finder else settings.address
        try:
            write_timeout_s = None if address.startswith("rfc2217") else _NO_FRAME_S
            return serial.serial_for_url(
                address, settings.baud, timeout=_TICK_S, write_timeout=write_timeout_s, exclusive=True
            )
        except Exception as error:
            remedy = _REMEDIES.get(getattr(error, "errno", None) or 0, f"{error}. Check the address and source.baud.")
            raise SleepmonError(f"Cannot open {address}. {remedy}") from None

    def _listen(self, port: Port) -> Iterator[Rows]:
        link = self.link
        decoder = build_decoder(link.settings, link.intake)
        heard_s = framed_s = link.clock()
        command, unframed = link.settings.start_command, b""
        timeout_s = max(_NO_FRAME_S, 2 / link.settings.rate_hz if link.settings.rate_hz else 0)
        while not link.stopping.is_set():
            data, command = _exchange(port, command), ""
            now_s = link.clock()
            if data:
                heard_s, unframed = now_s, (unframed + data[-32:])[-32:]
            if packets := self._decode(decoder, data, now_s):
                framed_s, unframed, decoder.last_error = now_s, b"", ""
                yield from self._rows(packets, now_s)
            elif now_s - heard_s > max(_NO_DATA_S, timeout_s) and not self._is_program:
                raise SleepmonError(self._explain(decoder, b""))
            elif now_s - framed_s > timeout_s and not self._flood.flooded:
                link.problem = self._explain(decoder, unframed)
                command, framed_s, unframed, decoder.last_error = link.settings.start_command, now_s, b"", ""

    def _decode(self, decoder: Decoder, data: bytes, now_s: float) -> list[Packet]:
        dropped = decoder.dropped
        # Part of a full chunk is enough to measure a flood, and the decoder resynchronises afterwards.
        full = len(data) >= _CHUNK_BYTES
        packets = decoder.feed(data[:1024] if full else data)
        dropped = decoder.dropped - dropped
        self._score = min(max(self._score + len(packets) - dropped * _DROP_PENALTY, -_MAX_SCORE), _MAX_SCORE)
        if self._flood.measure(now_s, MAX_RATE_HZ if full else len(packets) + dropped):
            self.link.problem = f"The device floods the port: over {MAX_RATE_HZ:,} frames or 1 MB a second. Slow it."
            time.sleep(_TICK_S)
        elif self._score > 0:
            self.link.dropped += dropped
            return packets
        self.link.dropped += dropped + len(packets)
        return []

    def _rows(self, packets: list[Packet], now_s: float) -> Iterator[Rows]:
        link, last = self.link, packets[-1]
        alike = [packet for packet in packets if (len(packet.values), packet.names) == (len(last.values), last.names)]
        values = np.array([packet.values for packet in alike])
        ticks = [packet.ticks or 0.0 for packet in alike] if link.settings.clock_field else None
        if self._seeks_clock and link.intake.channels and not last.names:
            if (clocks := self._clock_fields.find(now_s, values)) is None:
                return
            places = " and ".join(str(column + 1) for column in clocks)
            link.notes["clock"] = places and _CLOCK_NOTES[len(clocks) > 1].format(places)
            if clocks:
                values, ticks = np.delete(values, clocks, axis=1), values[:, clocks[-1]].tolist()
        if 0 < len(link.intake.channels) < values.shape[1]:
            link.problem = (
                f"Lines of {len(last.values)} values arrive, but this sensor reads {', '.join(link.intake.channels)}. "
                "List the other fields in source.ignore_fields."
            )
            return
        times = self._stamper.stamp(now_s, len(alike), ticks)
        link.dropped += len(packets) - len(times)
        if not len(times):
            return
        names = last.names or link.intake.channels[: values.shape[1]]
        rows = Rows(times, cleaned_values(values[-len(times) :], link.settings), names)
        if self._guard and not self._guard.passes(rows):
            link.problem = self._guard.problem
        else:
            yield rows

    def _explain(self, decoder: Decoder, unframed: bytes) -> str:
        """Describe what arrives instead of frames, and name only the settings that could fix it."""
        settings = self.link.settings
        if not unframed and self._is_program:
            return "The program runs but nothing arrives. Have it flush its output after each sample."
        if not unframed:
            return "The port is open but nothing arrives. Check the device's power, and source.start_command."
        wants_text = settings.framing in ("lines", "rows")
        is_text = unframed.isascii() and b"".join(unframed.split()).decode().isprintable()
        # Text that can be read shows that the baud rate is right.
        baud = "" if is_text or self._is_program else f" Check source.baud too: it is {settings.baud}."
        if decoder.last_error and (is_text or not wants_text):
            return f"No usable frame: {decoder.last_error}.{baud}"
        shown, remedy = repr(unframed.decode("latin-1")), 'For text, set source.framing = "lines"'
        if not is_text:
            shown, remedy = unframed[-12:].hex(" ").upper(), "Check source.framing"
        elif wants_text:
            remedy = "Have the device print numbers, and end each sample with a newline"
        return f"Bytes such as {shown} arrive, but no `{settings.framing}` frame. {remedy}.{baud}"


class _FloodDetector:
    """A leaky bucket that holds one second at the highest rate. A flood lasts from overflow until it is empty."""

    def __init__(self) -> None:
        self.flooded = False
        self._level = 0.0
        self._time_s = -math.inf

    def measure(self, now_s: float, frames: int) -> bool:
        left = max(0.0, self._level - (now_s - self._time_s) * MAX_RATE_HZ)
        self._level, self._time_s = min(left + frames, MAX_RATE_HZ), now_s
        self.flooded = self._level >= MAX_RATE_HZ or (self.flooded and left > 0)
        return self.flooded


def _send(port: Port, command: str) -> None:
    if command:
        port.write(command.encode())


def _exchange(port: Port, command: str) -> bytes:
    try:
        _send(port, command)
        return port.read(_CHUNK_BYTES)
    except SleepmonError:
        raise
    except Exception:  # Unplugging raises SerialException, OSError or termios.error.
        raise SleepmonError("The serial device has gone. Check its cable.") from None
