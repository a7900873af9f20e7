"""Parsing one cell of a table: a number as people write it, a time of day, or a missing value."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from sleepmon.core.errors import SleepmonError
from sleepmon.core.model import DAY_S

_MISSING = {"", "-", "--", "—", "–", "?", ".", "na", "n/a", "#n/a", "null", "none", "nan"}
_NUMBER = re.compile(
    r"(?P<open>\()?(?P<sign>[-+])? ?(?P<digits>[\d.,][\d.,' ]{0,40}?)(?P<power>e[-+]?\d{1,3})?(?P<minus>-)?"
    r" ?(?P<unit>(?![ekm]$)[^\W\d_][^\W_]{0,5}(/\w{1,3})?|%|(?<= )m)?(?(open)\))",
    re.IGNORECASE,
)
_GROUPED = {
    ".": re.compile(r"[1-9]\d{0,2}([,' ]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[1-9]\d{0,2}([.' ]\d{3})+(,\d*)?"),
}
_CLOCK = re.compile(
    r"(?:(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)[t ]+|\d\d?[-/. ]\w{1,9}[-/. ]\d{2,4},? +)?"
    r"(?:(?P<hours>\d{1,3}):)?(?P<minutes>\d{1,4}):(?P<seconds>[0-5]?\d(?:[.,]\d+)?)"
    r" ?(?P<half>[ap]m)? ?(?P<zone>z|utc|[-+]\d\d(?::?\d\d)?)?"
)


def _normalised(cell: str) -> str:
    """Full-width digits, typographic minus signs and no-break spaces become plain ones."""
    return (cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-")).strip(" \t\"'")


def is_missing(cell: str) -> bool:
    return _normalised(cell).lower() in _MISSING


def parse_number(cell: str, decimal: str) -> tuple[float, str] | None:
    """A number and the unit written after it, or None. `(1.5)` and `1.5-` are negative."""
    match = _NUMBER.fullmatch(_normalised(cell))
    if not match:
        return None
    digits = match["digits"].strip()
    if _GROUPED[decimal].fullmatch(digits):
        digits = re.sub(f"[^0-9{decimal}]", "", digits)
    elif ("," if decimal == "." else ".") in digits:
        return None
    try:
        value = float(digits.replace(",", ".") + (match["power"] or ""))
    except ValueError:
        return None
    return -value if match["open"] or match["minus"] or match["sign"] == "-" else value, match["unit"] or ""


def is_value(cell: str) -> bool:
    """Whether a cell holds a number, in any convention, or a time of day."""
    return bool(parse_number(cell, ".") or parse_number(cell, ",") or parse_clock(cell))


def find_decimal(cells: Iterable[str], likely: str) -> str:
    """The decimal mark of these cells, or an empty string if none has a mark.

    `1,234` fits both marks. If all are like that, `likely` decides, and without it the table is refused.
    """
    votes, ambiguous = {".": 0, ",": 0}, []
    for cell in cells:
        if "." in cell or "," in cell:
            point, comma = parse_number(cell, "."), parse_number(cell, ",")
            if point and comma:
                ambiguous.append(cell)
            elif point or comma:
                votes["." if point else ","] += 1
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    if ambiguous and not any(likely and likely in cell for cell in ambiguous):
        raise SleepmonError(
            f'{ambiguous[0].strip()!r} could hold a decimal or a thousands mark. Set source.decimal to "." or ",".'
        )
    return likely if ambiguous else ""


class ClockTime(NamedTuple):
    """A time as a clock shows it."""

    seconds: float
    period_s: int
    """The time after which such a clock wraps around, or 0 if it has a date."""
    moment: datetime | None = None


def parse_clock(cell: str) -> ClockTime | None:
    """Read `23:59:58.5`, `11:59:58 PM` or `59:58.5`, perhaps after a date.

    Only a date that starts with its year is used, since 01/02/2024 can be read two ways.
    """
    match = _CLOCK.fullmatch(_normalised(cell).strip("[]").lower()) if ":" in cell or not cell.isascii() else None
    if not match:
        return None
    hours, seconds = int(match["hours"] or 0), float(match["seconds"].replace(",", "."))
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"] == "pm")
    seconds += 3600 * hours + 60 * int(match["minutes"])
    if match["hours"] is None:
        return ClockTime(seconds, 3600)
    zone = "+00" if match["zone"] in ("z", "utc") else match["zone"] or ""
    date = f"{match['year']}-{match['month']:0>2}-{match['day']:0>2}" if match["year"] else "1970-01-01"
    try:
        midnight = datetime.fromisoformat(f"{date}T00:00{zone}")
        moment = midnight + timedelta(seconds=seconds)
    except (ValueError, OverflowError):
        return None
    since_1970_s = seconds + (midnight if zone else midnight.replace(tzinfo=UTC)).timestamp()
    return ClockTime(since_1970_s, 0, moment) if match["year"] else ClockTime(since_1970_s, DAY_S)
