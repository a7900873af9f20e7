"""The header of an EDF or BDF file, read as devices write it rather than as the standard asks.

edfio refuses a decimal comma or NUL padding, and does not tell where the gaps of EDF+D are, so it is not used to read.
"""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import accumulate, pairwise
from typing import BinaryIO

_BDF = b"\xffBIOSEMI"
_FILE_FIELDS = {
    "version": 8,
    "patient": 80,
    "recording": 80,
    "date": 8,
    "time": 8,
    "header bytes": 8,
    "reserved": 44,
    "records": 8,
    "record duration": 8,
    "signals": 4,
}
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filters": 80,
    "samples": 8,
    "reserved": 32,
}
_ANONYMOUS_DATE = [1, 1, 85]


@dataclass(frozen=True)
class SignalHeader:
    """One signal's place in each data record, and its calibration."""

    label: str
    first_byte: int
    samples: int
    """The number of samples in each record."""
    gain: float
    """Physical units per count. It is 0 if the header gives no range, as for an input with nothing plugged in."""
    offset: float

    @property
    def holds_annotations(self) -> bool:
        return self.label in ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class EdfHeader:
    """What the reader needs of a header."""

    recording: str
    started: datetime | None
    """The start, to the second. It is None if the date is anonymised or cannot be read."""
    discontinuous: bool
    records: int
    """The stated number of records. A recorder that was not stopped properly leaves -1 or 0."""
    record_s: float
    sample_bytes: int
    signals: list[SignalHeader]

    @property
    def size(self) -> int:
        return 256 * (1 + len(self.signals))

    @property
    def record_bytes(self) -> int:
        return self.sample_bytes * sum(signal.samples for signal in self.signals)


def is_edf(head: bytes) -> bool:
    """Whether a file that starts with these bytes is EDF or BDF."""
    return bool(re.match(rb"0[ \x00]{7}", head) and b"\n" not in head[:184]) or head.startswith(_BDF)


def read_header(file: BinaryIO) -> EdfHeader:
    """Parse a header. Raise `ValueError`, naming the field, if the layout of the records cannot be determined."""
    [fields] = _read_fields(file, _FILE_FIELDS, 1)
    sample_bytes = 3 if fields["version"].endswith("BIOSEMI") else 2
    described = _read_fields(file, _SIGNAL_FIELDS, _count(fields, "signals"))
    samples = [_count(signal, "samples") for signal in described]
    signals = [
        SignalHeader(signal["label"], first * sample_bytes, count, *_calibration(signal))
        for signal, first, count in zip(described, accumulate(samples, initial=0), samples, strict=False)
    ]
    records = _number(fields["records"])
    return EdfHeader(
        recording=fields["recording"],
        started=_start(fields),
        discontinuous=fields["reserved"].startswith(("EDF+D", "BDF+D")),
        records=int(records) if math.isfinite(records) else -1,
        record_s=_number(fields["record duration"]),
        sample_bytes=sample_bytes,
        signals=signals,
    )


def _read_fields(file: BinaryIO, widths: dict[str, int], count: int) -> list[dict[str, str]]:
    """Read the fields of `count` items. The file stores each field for all items before the next field."""
    data = file.read(256 * count)
    if len(data) < 256 * count:
        raise ValueError("the file ends within it")
    spans = dict(zip(widths, pairwise(accumulate(widths.values(), initial=0)), strict=True))

    def text(item: int, start: int, end: int) -> str:
        at = start * count + (end - start) * item
        field = data[at : at + end - start].lstrip(b" \x00").partition(b"\x00")[0]  # Rubbish may follow a C string.
        with suppress(UnicodeDecodeError):
            return field.decode().strip()
        return field.decode("latin-1").strip()

    return [{name: text(item, *span) for name, span in spans.items()} for item in range(count)]


def _number(text: str) -> float:
    """Parse a number, or return NaN. The standard has no thousands separator, so a comma is a decimal mark."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def _count(fields: dict[str, str], name: str) -> int:
    count = _number(fields[name])
    if not (count.is_integer() and 0 <= count < 10 ** len(fields[name])):
        raise ValueError(f"its number of {name} is {fields[name]!r}")
    return int(count)


def _calibration(signal: dict[str, str]) -> tuple[float, float]:
    low, high, digital_low, digital_high = (
        _number(signal[f"{scale} {end}"]) for scale in ("physical", "digital") for end in ("minimum", "maximum")
    )
    gain = (high - low) / (digital_high - digital_low or math.nan)
    return (gain, low - gain * digital_low) if 0 < abs(gain) < 1e20 else (0.0, 0.0)


def _start(fields: dict[str, str]) -> datetime | None:
    """Parse the start time. The date field has a two-digit year, so the full date of EDF+ is preferred."""
    date, time = ([int(part) for part in re.findall("[0-9]+", fields[name])] for name in ("date", "time"))
    with suppress(ValueError, OverflowError):
        hour, minute, second = time
        if stated := re.match(r"Startdate (\d\d?-[A-Za-z]{3}-\d{4})", fields["recording"]):
            with suppress(ValueError):
                return datetime.strptime(stated[1], "%d-%b-%Y").replace(hour=hour, minute=minute, second=second)
        day, month, year = date
        if date != _ANONYMOUS_DATE and year < 100:
            return datetime(year + (1900 if year >= 85 else 2000), month, day, hour, minute, second)
    return None
