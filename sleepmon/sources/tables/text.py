"""From the bytes of a file to lines of text: gzip, encodings, line ends and limits."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import NamedTuple

from sleepmon.core.errors import SleepmonError
from sleepmon.sources.edf.header import is_edf
from sleepmon.sources.limits import MAX_EXPANSION, MAX_LINE_CHARACTERS, MAX_TEXT_CHARACTERS

_CHUNK_BYTES = 1 << 18
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western text also decodes as Shift-JIS, but then gives lone kanji in the middle of Latin words.
_JAPANESE = re.compile(r"(?<![A-Za-z])[\u3000-\u9fff\uff01-\uff5e](?![A-Za-z])|[\u3000-\u9fff]{2}")


class CutFileError(Exception):
    """The compressed data ends early or is damaged. Every whole line before that has been given."""


class NotTextError(SleepmonError):
    """The file is binary, and of no kind that is known to hold a table."""


class Chunk(NamedTuple):
    """Some lines of a file."""

    first_line: int
    lines: list[str]
    progress: float
    unfinished: bool = False
    """Whether this is the file's last line and has no line ending."""


def read_chunks(path: Path, encoding: str = "") -> Generator[Chunk, None, None]:
    """The lines of a plain or gzipped text file, a bounded number at a time."""
    decoder, rest, number = None, "", 1
    for data, progress in _read_bytes(path):
        decoder = decoder or _decoder(data, encoding)
        try:
            *lines, rest = (rest + decoder.decode(data, final=not data)).split("\n")
        except UnicodeError:
            raise SleepmonError(f"It is not {encoding} text. Check source.encoding.") from None
        if max(len(rest), len(lines[0]) if lines else 0) > MAX_LINE_CHARACTERS:
            raise SleepmonError(
                f"A line near line {number} is over {MAX_LINE_CHARACTERS:,} characters long. Give each sample a row."
            )
        if lines:
            yield Chunk(number, lines, progress)
        number += len(lines)
    if rest := rest.rstrip("\x00\x1a"):
        yield Chunk(number, [rest], 1.0, unfinished=True)


def _read_bytes(path: Path) -> Iterator[tuple[bytes, float]]:
    """Pieces of the unpacked file, the last one empty, each with the share read."""
    size, total = path.stat().st_size, 0
    with path.open("rb") as raw:
        file = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw
        data = bytearray()
        while True:
            try:
                piece = file.read1(_CHUNK_BYTES - len(data))
            except (EOFError, zlib.error, gzip.BadGzipFile):
                if data:
                    yield bytes(data), 1.0
                raise CutFileError from None
            data += piece
            total += len(piece)
            if max(total, size) > MAX_TEXT_CHARACTERS:
                raise SleepmonError(f"It holds more than {MAX_TEXT_CHARACTERS >> 30} GB of text, the limit. Split it.")
            # The ratio is to the bytes read so far, so that a gzip bomb is refused early.
            if total > max(raw.tell() * MAX_EXPANSION, 1 << 24):
                raise SleepmonError(f"It unpacks to over {MAX_EXPANSION} times its size, the limit. Unpack it first.")
            if data and (len(data) == _CHUNK_BYTES or not piece):
                yield bytes(data), min(1.0, raw.tell() / size)
                data.clear()
            if not piece:
                yield b"", 1.0
                return


def _decoder(head: bytes, encoding: str) -> io.IncrementalNewlineDecoder:
    marked = next((name for mark, name in _MARKS if head.startswith(mark)), "")
    encoding = marked or encoding or _guess_encoding(head)
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise SleepmonError("It is a workbook or a zip archive. Save the table as CSV.")
    if is_edf(head):
        raise SleepmonError("It is a gzipped EDF file. Unpack it first.")
    if head[:512].count(0) > 2 and not codecs.lookup(encoding).name.startswith(("utf-16", "utf-32")):
        raise NotTextError("It is not a table of text, which this profile reads. For video use `camera`, for one.")
    return io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)("replace"), translate=True)


def _guess_encoding(head: bytes) -> str:
    """Guess the encoding. Only names depend on it, as digits and separators are the same in every code page."""
    even, odd = head[:512:2].count(0), head[1:512:2].count(0)
    if max(even, odd) > len(head[:512]) / 4 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    as_utf8 = head.decode("utf-8", "replace")
    bad = as_utf8.count("\ufffd")
    if 4 * bad <= len(as_utf8) - len(as_utf8.encode("ascii", "ignore")):  # It may have a stray byte, or be cut.
        return "utf-8"
    as_japanese = head.decode("cp932", "replace")
    return "cp932" if "\ufffd" not in as_japanese[:-1] and _JAPANESE.search(as_japanese) else "cp1252"
