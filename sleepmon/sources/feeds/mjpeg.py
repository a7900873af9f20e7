"""Motion JPEG: finding the pictures in a stream of bytes.

FFmpeg reads it too, but invents a frame rate, hides why a connection failed, and cannot skip to the newest picture.
"""

import re

from sleepmon.sources.limits import MAX_IMAGE_BYTES

_START = b"\xff\xd8\xff"
_START_OR_END = re.compile(rb"\xff[\xd8\xd9]")
_START_OF_SCAN = 0xDA


class JpegSplitter:
    """Splits a byte stream into JPEGs, skipping anything between them such as HTTP multipart headers.

    A JPEG's own segments are skipped by their lengths, since a thumbnail or a table may contain an end marker.
    """

    def __init__(self) -> None:
        self._buffer = bytearray()
        self._parsed = 0
        """How many bytes of the JPEG at the start of the buffer have been parsed. It is 0 between pictures."""
        self._in_scan = False

    def feed(self, data: bytes) -> list[bytes]:
        """Return the JPEGs that these bytes complete. One that is truncated or too large is returned as empty bytes."""
        self._buffer += data
        jpegs = []
        while (self._parsed or self._find_start()) and (jpeg := self._parse()) is not None:
            jpegs.append(jpeg)
        return jpegs

    def _find_start(self) -> bool:
        start = self._buffer.find(_START)
        del self._buffer[: start if start >= 0 else -len(_START)]
        self._parsed, self._in_scan = 2 if start >= 0 else 0, False
        return start >= 0

    def _parse(self) -> bytes | None:
        """Parse on, and return the JPEG if it has ended, or None if more bytes are needed."""
        buffer = self._buffer
        while not self._in_scan and self._parsed + 4 <= len(buffer):
            mark, kind, high, low = buffer[self._parsed : self._parsed + 4]
            if mark != 0xFF or kind in (0xD8, 0xD9):
                return self._take(2, whole=False)
            self._parsed += 1 if kind == 0xFF else 2 + 256 * high + low  # A marker may be padded with FF.
            self._in_scan = kind == _START_OF_SCAN
        if self._in_scan:
            if found := _START_OR_END.search(buffer, self._parsed):
                whole = found[0] == b"\xff\xd9"
                return self._take(found.end() if whole else found.start(), whole=whole)
            self._parsed = max(self._parsed, len(buffer) - 1)
        return self._take(len(buffer), whole=False) if len(buffer) > MAX_IMAGE_BYTES else None

    def _take(self, size: int, *, whole: bool) -> bytes:
        jpeg = bytes(self._buffer[:size]) if whole else b""
        del self._buffer[:size]
        self._parsed = 0
        return jpeg
