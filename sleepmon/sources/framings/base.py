"""What all decoders share: the count of what they drop, and the two ways to find a frame in a stream."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from sleepmon.core.samples import Floats, Intake
from sleepmon.sources.settings import SourceSettings

_FIELDS = ("source.clock_field and source.ignore_fields, for fields that are no values",)
_SIZE_SETTINGS = {
    "lines": _FIELDS,
    "rows": _FIELDS,
    "trailer": ("source.value_type",),
    "checksummed": ("source.value_type and source.length_type",),
}


class Packet(NamedTuple):
    """One decoded frame."""

    values: Sequence[float] | Floats
    ticks: float | None = None
    """The device's clock, in its own unit."""
    names: tuple[str, ...] = ()
    """The channel of each value, where the frame's own labels tell."""


class BadFrameError(Exception):
    """A frame was rejected. Any message says what arrived, what was expected, and the remedy."""


class Decoder(ABC):
    """Turns bytes into frames, in bounded memory. How the bytes are split does not change the frames."""

    def __init__(self, settings: SourceSettings, intake: Intake) -> None:
        self.settings = settings
        self.intake = intake
        self.count = intake.cells or len(intake.channels)
        self.dropped = 0
        self.last_error = ""
        """Why the last recognisable frame was rejected, for the operator."""

    @abstractmethod
    def feed(self, data: bytes) -> list[Packet]:
        """Take the next bytes, and give the frames that they complete."""

    def drop(self, reason: BadFrameError) -> None:
        self.dropped += 1
        self.last_error = str(reason) or self.last_error

    def check_count(self, arrived: int) -> None:
        if arrived != self.count:
            raise self.wrong_size(f"frames of {arrived} values arrive, but {self.count} are expected")

    def wrong_size(self, what: str) -> BadFrameError:
        """Make the error for a frame of the wrong size, naming the settings that could fix it."""
        remedies = (
            ["mat.rows and mat.columns"] if self.intake.cells and "bed-switches" not in self.settings.sensors else []
        )
        remedies += _SIZE_SETTINGS.get(self.settings.framing, ())
        return BadFrameError(f"{what}. Check {', or '.join(remedies) or 'source.framing'}")


class Splitter:
    """Cuts a stream at a delimiter. A piece longer than `max_bytes` is not kept, and comes out as None."""

    def __init__(self, delimiter: bytes, max_bytes: int) -> None:
        self._delimiter = delimiter
        self._max_bytes = max_bytes
        self._rest = bytearray()
        self._overflowed = False

    def feed(self, data: bytes) -> list[bytes | None]:
        searched = max(0, len(self._rest) - len(self._delimiter))
        self._rest += data
        pieces: list[bytes | None] = []
        if self._rest.find(self._delimiter, searched) >= 0:
            *whole, rest = bytes(self._rest).split(self._delimiter)
            self._rest = bytearray(rest)
            pieces = [piece if len(piece) <= self._max_bytes else None for piece in whole]
            if self._overflowed:
                pieces[0], self._overflowed = None, False
        if len(self._rest) > self._max_bytes + len(self._delimiter):
            del self._rest[: -len(self._delimiter)]
            self._overflowed = True
        return pieces


class DelimitedDecoder(Decoder):
    """A decoder for framings whose delimiter cannot occur inside a frame."""

    splitter: Splitter

    @abstractmethod
    def parse(self, piece: bytes) -> Packet | None:
        """The frame that this piece completes, if any. Raises `BadFrameError`."""

    def feed(self, data: bytes) -> list[Packet]:
        packets = []
        for piece in self.splitter.feed(data):
            try:
                if piece is None:
                    raise BadFrameError
                if packet := self.parse(piece):
                    packets.append(packet)
            except BadFrameError as reason:
                self.drop(reason)
        return packets


class MarkedDecoder(Decoder):
    """A decoder for framings whose marker can also occur inside a frame, so each marker is only a candidate."""

    marker: bytes

    def __init__(self, settings: SourceSettings, intake: Intake) -> None:
        super().__init__(settings, intake)
        self.buffer = bytearray()
        self._in_sync = True

    @abstractmethod
    def parse(self) -> tuple[Packet, int] | None:
        """The frame at the marker that starts `buffer`, and the bytes it uses. None if more must come first."""

    def feed(self, data: bytes) -> list[Packet]:
        self.buffer += data
        packets: list[Packet] = []
        while (start := self.buffer.find(self.marker)) >= 0:
            self._skip(start)
            try:
                parsed = self.parse()
            except BadFrameError as reason:
                self.last_error = str(reason) or self.last_error
                self._skip(1)
                continue
            if parsed is None:
                return packets
            packets.append(parsed[0])
            del self.buffer[: parsed[1]]
            self._in_sync = True
        self._skip(max(0, len(self.buffer) - len(self.marker) + 1))
        return packets

    def _skip(self, size: int) -> None:
        """Discard bytes. One run of garbage counts as one drop, however many false markers it holds."""
        if size:
            del self.buffer[:size]
            self.dropped += self._in_sync
            self._in_sync = False
