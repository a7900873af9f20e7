"""Reading a scorer's annotations from a table or an EDF+ file. `labels` interprets their text."""

import csv
import re
import warnings
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice
from pathlib import Path

from sleepmon.core.errors import SleepmonError
from sleepmon.core.model import Event
from sleepmon.reports.compare.reference import MAX_DURATION_S
from sleepmon.sources.edf.header import is_edf
from sleepmon.sources.names import quoted_list, words
from sleepmon.sources.tables.text import CutFileError, read_chunks

MAX_ROWS = 1_000_000
HEAD_LINES = 20
"""The header must be within this many lines of the top."""
_SECONDS = r"( (s|sec|secs|seconds))?"
COLUMNS = {
    "start": rf"(start|onset|begin)( time)?{_SECONDS}",
    "time": rf"(time|peak)( time)?{_SECONDS}",
    "duration": rf"(duration|length){_SECONDS}",
    "end": rf"(end|stop)( time)?{_SECONDS}",
    "label": r"label|kind|description|event|(event |trial )?type|annotation|(sleep )?stage|text|name",
    "scorer": r"scorer|annotator|rater",
}


@dataclass(slots=True)
class Annotations:
    marks: list[Event]
    """The annotations in order of start time, each with its label as its `kind`."""
    started: datetime | None = None
    notes: list[str] = field(default_factory=list)
    moments: bool = False
    """Whether the table has `time_s` and no start column. Rows with no known label are then breaths or beats."""
    has_signals: bool = False


def read_annotations(path: Path, scorer: str | None = None, encoding: str = "") -> Annotations | None:
    """Read a file's annotations. Return None if it is neither EDF+ nor a table of annotations."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        head = file.read(197)
    if is_edf(head):
        return _from_edf(path) if head.endswith((b"EDF+C", b"EDF+D")) else None
    try:
        with closing(read_chunks(path, encoding)) as chunks:
            return _from_table((line for chunk in chunks for line in chunk.lines), scorer)
    except CutFileError:
        raise SleepmonError("It is cut short or damaged. Copy it again.") from None
    except csv.Error as error:
        raise SleepmonError(f"It cannot be read as a table ({error}). Export it again.") from None


def _from_edf(path: Path) -> Annotations | None:
    import edfio

    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            edf = edfio.read_edf(path, header_encoding="latin-1")
            marks = [Event(mark.onset, mark.duration or 0.0, mark.text) for mark in edf.annotations]
    except (ValueError, ArithmeticError, LookupError, UnboundLocalError):
        return None  # The reader of signals says what is wrong with it.
    found = Annotations(marks, has_signals=bool(set(edf.labels) - {"Crc16"}))
    found.notes += [f"Its annotations may not be whole: {warning.message}" for warning in caught[:1]]
    if re.search(r"SRN=\S+ +MID=", edf.local_recording_identification):
        found.marks = [Event(mark.start_s - mark.duration_s, mark.duration_s, mark.kind) for mark in marks]
        found.notes.append("A ResMed machine stamps an event at its end, so each was moved back by its length.")
    found.marks = sorted((mark for mark in found.marks if _is_plausible(mark)), key=lambda mark: mark.start_s)
    with suppress(ValueError, ArithmeticError):  # An anonymous file has no date.
        found.started = edf.startdatetime
    return found


def _from_table(lines: Iterator[str], scorer: str | None) -> Annotations | None:
    above, delimiter, columns = _find_header(lines)
    if not columns:
        return None
    by_scorer: dict[str, list[Event]] = {}
    for number, row in enumerate(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), above + 1):
        if number > MAX_ROWS:
            raise SleepmonError(f"It has over {MAX_ROWS:,} rows, the limit for labels. For samples, add --as signals.")
        if not any(map(str.strip, row)):
            continue
        cells = {name: row[at].strip() for name, at in columns.items() if at < len(row)}
        if mark := _mark(cells):
            by_scorer.setdefault(cells.get("scorer", ""), []).append(mark)
        elif "start" not in columns and not by_scorer:
            return None  # The reader of signals knows other ways of writing a time.
        else:
            raise SleepmonError(
                f"Line {number} ({delimiter.join(row)[:60]!r}) has no start and length in seconds, within "
                f"{MAX_DURATION_S // 3600} h of the start. Mend it, or add --as signals for a table of samples."
            )
    return _of_one_scorer(by_scorer, scorer, moments="start" not in columns)


def _find_header(lines: Iterator[str]) -> tuple[int, str, dict[str, int]]:
    """Return the header's line number, the delimiter, and the index of each of `COLUMNS` that it has."""
    for number, line in enumerate(islice(lines, HEAD_LINES), 1):
        delimiter = max(",;\t", key=line.count)
        if columns := _find_columns(line.split(delimiter)):
            return number, delimiter, columns
    return 0, "", {}


def _find_columns(header: list[str]) -> dict[str, int]:
    """Return the index of each of `COLUMNS`, or nothing if this is not a header of annotations.

    A table with `time_s`, unknown columns and no durations is taken to hold signals.
    """
    names, found = [words(name) for name in header if name.strip()], {}
    for column, pattern in COLUMNS.items():
        if places := [at for at, name in enumerate(header) if re.fullmatch(pattern, words(name))]:
            found[column] = places[0]
    timed = "time" in found and (len(found) == len(names) or "duration" in found)
    return found if timed or ("start" in found and found.keys() & {"duration", "end", "label"}) else {}


def _mark(cells: dict[str, str]) -> Event | None:
    try:
        start_s = _seconds(cells.get("start", cells.get("time", "")))
        end, duration = cells.get("end"), cells.get("duration", "")
        length_s = _seconds(end) - start_s if end else 0.0 if duration in ("", "n/a") else _seconds(duration)
    except ValueError:
        return None
    mark = Event(start_s, length_s, cells.get("label", ""))
    return mark if _is_plausible(mark) else None


def _seconds(cell: str) -> float:
    return float(cell.replace(",", "."))


def _is_plausible(mark: Event) -> bool:
    return abs(mark.start_s) <= MAX_DURATION_S and 0 <= mark.duration_s <= MAX_DURATION_S


def _of_one_scorer(by_scorer: dict[str, list[Event]], scorer: str | None, *, moments: bool) -> Annotations:
    names, notes = list(by_scorer), []
    if scorer is not None and scorer not in names:
        raise SleepmonError(
            f"It has no scorer {scorer!r}, only {quoted_list(names)}. Change --scorer, or leave it out."
        )
    if scorer is None and len(names) > 1:
        notes.append(f"Of the scorers {quoted_list(names)}, the first was read. Choose another with --scorer.")
    marks = by_scorer[scorer or names[0]] if names else []
    return Annotations(sorted(marks, key=lambda mark: mark.start_s), notes=notes, moments=moments)
