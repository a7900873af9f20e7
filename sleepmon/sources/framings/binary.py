"""The binary framings of pressure mats."""

import re
from binascii import crc_hqx
from collections import deque

import numpy as np

from sleepmon.core.samples import Intake
from sleepmon.sources.framings.base import BadFrameError, DelimitedDecoder, MarkedDecoder, Packet, Splitter
from sleepmon.sources.limits import MAX_FIELDS
from sleepmon.sources.settings import INTEGER_DTYPES, SourceSettings

SENSING_TEX_HEADER = b"H\x00\n"
_ZERO_RUN = re.compile(rb"\x00(.)", re.DOTALL)


def _packet(payload: bytes | bytearray, dtype: np.dtype[np.integer] | str) -> Packet:
    return Packet(np.frombuffer(payload, dtype).astype(np.float64))


def checksum(settings: SourceSettings, marker: bytes, length: bytes, payload: bytes) -> bytes:
    """The CRC-16, with polynomial 1021 and big-endian, that ends a `checksummed` frame."""
    covered = {"marker": marker + length, "length": length, "payload": b""}[settings.crc_from] + payload
    return crc_hqx(covered, settings.crc_start).to_bytes(2, "big")


class _FixedSize(MarkedDecoder):
    """A framing with a payload of known size, and a marker that the settings give."""

    def __init__(self, settings: SourceSettings, intake: Intake) -> None:
        super().__init__(settings, intake)
        self.marker = bytes.fromhex(settings.marker)
        self.dtype = np.dtype(INTEGER_DTYPES[settings.value_type])
        self.size = self.count * self.dtype.itemsize

    def wrong_bytes(self, arrived: int) -> BadFrameError:
        return self.wrong_size(f"frames of {arrived} bytes arrive, but {self.count} values take {self.size}")


class Trailer(_FixedSize):
    """The cells, then a marker. With no checksum, a frame counts only between two markers the right distance apart."""

    def parse(self) -> tuple[Packet, int] | None:
        start, end = len(self.marker), len(self.marker) + self.size
        if self.buffer.startswith(self.marker, end):
            return _packet(self.buffer[start:end], self.dtype), end
        if len(self.buffer) < end + start:
            return None
        following = self.buffer.find(self.marker, 1)
        if following >= 0:
            raise self.wrong_bytes(max(0, following - start))
        if len(self.buffer) < end + 2 * MAX_FIELDS:
            return None
        raise BadFrameError


class Checksummed(_FixedSize):
    """A marker, the payload's length in bytes, the payload and a CRC-16."""

    def __init__(self, settings: SourceSettings, intake: Intake) -> None:
        super().__init__(settings, intake)
        self._start = len(self.marker) + np.dtype(INTEGER_DTYPES[settings.length_type]).itemsize
        self._lengths: deque[int] = deque(maxlen=32)

    def parse(self) -> tuple[Packet, int] | None:
        start, end = self._start, self._start + self.size
        if len(self.buffer) < end + 2:
            return None
        length = bytes(self.buffer[len(self.marker) : start])
        stated = int.from_bytes(length, "little" if self.settings.length_type == "u16le" else "big")
        if stated != self.size:
            raise self._other_size(stated)
        payload = bytes(self.buffer[start:end])
        if self.buffer[end : end + 2] != checksum(self.settings, self.marker, length, payload):
            raise BadFrameError("frames of the right size fail their checksum. Check source.crc_start and crc_from")
        return _packet(payload, self.dtype), end + 2

    def _other_size(self, stated: int) -> BadFrameError:
        """Make the error for an unexpected length.

        A length that recurs comes from a mat of another size, and is reported. Any other followed a marker by chance.
        """
        self._lengths.append(stated)
        return self.wrong_bytes(stated) if stated and self._lengths.count(stated) >= 3 else BadFrameError()


class ZeroRuns(DelimitedDecoder):
    """Sensitronics style: bytes of 1 to 254, `00 n` for n zeros, and `FF` to end the frame."""

    def __init__(self, settings: SourceSettings, intake: Intake) -> None:
        super().__init__(settings, intake)
        self.splitter = Splitter(b"\xff", 2 * MAX_FIELDS)

    def parse(self, piece: bytes) -> Packet | None:
        if not piece:
            return None
        parts = _ZERO_RUN.split(piece)
        if parts[-1].endswith(b"\x00"):
            raise BadFrameError
        runs = b"".join(parts[1::2])
        self.check_count(len(piece) - 2 * len(runs) + sum(runs))
        parts[1::2] = map(bytes, runs)
        return _packet(b"".join(parts), "u1")


class SensingTex(MarkedDecoder):
    """A header, then for each row `M`, the column count, the row index, 16-bit little-endian values and an end byte."""

    marker = SENSING_TEX_HEADER

    def parse(self) -> tuple[Packet, int] | None:
        buffer, start = self.buffer, len(self.marker)
        if len(buffer) < start + 3:
            return None
        columns, first_index = buffer[start + 1], buffer[start + 2]
        if buffer[start] != ord("M") or not columns:
            raise BadFrameError
        if columns > self.count:
            raise self.wrong_size(f"rows of {columns} values arrive, but whole frames of {self.count} are expected")
        stride = 2 * columns + 4
        rows = self._count_rows(start, stride, columns, first_index)
        if rows is None:
            return None
        self.check_count(rows * columns)
        end = start + rows * stride
        table = np.frombuffer(buffer[start:end], np.uint8).reshape(rows, stride)
        return _packet(table[:, 3:-1].tobytes(), "<u2"), end

    def _count_rows(self, start: int, stride: int, columns: int, first_index: int) -> int | None:
        """Count the rows up to the next header. Only that header shows that the frame is complete."""
        for row in range(257 - first_index):
            head = self.buffer[start + row * stride : start + row * stride + 3]
            if len(head) < 3:
                return None
            if head == self.marker:
                return row
            if tuple(head) != (ord("M"), columns, first_index + row):
                break
        raise BadFrameError
