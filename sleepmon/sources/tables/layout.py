"""Which column of a table is which."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import takewhile

from sleepmon.core.errors import SleepmonError
from sleepmon.core.samples import Intake
from sleepmon.sources import names
from sleepmon.sources.settings import SourceSettings
from sleepmon.sources.tables.cells import is_missing, is_value, parse_clock, parse_number
from sleepmon.sources.tables.dialect import TableShape, split
from sleepmon.sources.tables.units import named_unit, without_unit

# Patterns for a whole name without its unit, the surest first.
_TIME_NAMES = (
    r"time|t|(elapsed|relative|rel|sample|beat|peak|r peak) ?time|time elapsed|elapsed|zeit|temps|tiempo|(経過)?時間",
    r"(\w+ )?time ?stamps?|ts|ticks|date ?time|clock( time)?|time of day|(unix|epoch)( ?time)?|uhrzeit|時刻|日時",
    r"beats?|(r ?)?peaks?",
)
_INTERVAL_NAMES = (r"(rr|r r|nn|ibi|rri)( ?intervals?)?|(inter ?beat |beat )?intervals?|rr間隔",)
_RATE_NAMES = (r"(fs|sampl(e|ing) ?(rate|freq|frequency))( hz)?",)
_PLAIN_VALUE_NAMES = ("value", "values", "signal", "data", "amplitude")
_HEADER_LINES = 50
# This many columns with one numbered name show a mat. Fewer may be the inputs of any amplifier.
_MIN_MAT_COLUMNS = 20


@dataclass(frozen=True)
class Layout:
    """Where a table keeps what the sensor wants."""

    skip: int
    """How many lines come before the data."""
    width: int
    usual_width: int
    """The width of most rows. It is less than `width` if they are shorter than the header."""
    values: list[int]
    names: tuple[str, ...] = ()
    time: int | None = None
    unit: str = ""
    """The unit that the header gives for the intervals if there are any, and otherwise for the time column."""
    intervals: bool = False
    """Whether the only value column holds RR intervals."""
    start: str = ""
    """The time of the first row, where no other row has one."""
    rate_hz: float = 0.0
    """The sampling rate, if the first row states it."""
    note: str = ""


def find_layout(shape: TableShape, settings: SourceSettings, intake: Intake) -> Layout:
    header = _find_header(shape, settings, intake)
    if header is None:
        return _headerless_layout(shape, settings, intake)
    labels = [label.strip() for label in shape.above[header]]
    below = list(takewhile(lambda row: not any(map(is_value, row)), shape.above[header + 1 :]))
    skip, usual_width = header + 1 + len(below), len(shape.sample[0])
    first = shape.above[skip] if skip < len(shape.above) else split(next(iter(shape.data), ""), shape.delimiter)
    _check_width(labels, first, shape)
    time, intervals = _find_time(labels, shape, settings, intake)
    timed = time if intervals is None else intervals
    units = (named_unit(row[timed]) for row in [labels, *below] if timed is not None and timed < len(row))
    found = _find_channels(labels, time, settings, intake) if intake.kind == "channels" else {}
    values = _find_cells(labels, shape, time, settings, intake) if intake.kind == "cells" else list(found.values())
    layout = Layout(
        skip=skip,
        width=max(len(labels), usual_width),
        usual_width=usual_width,
        values=values if intervals is None else [intervals],
        names=tuple(found),
        time=time,
        unit=next(filter(None, units), ""),
        intervals=intervals is not None,
        rate_hz=_stated_rate_hz(labels, first),
    )
    if time is not None and time < len(first) and is_value(first[time]) and time not in shape.numeric:
        later = shape.cells(time)[skip == len(shape.above) :]
        if not any(map(is_value, later)):
            return replace(layout, time=None, start=first[time])
    return layout


def shows_kind(shape: TableShape, settings: SourceSettings, intake: Intake) -> bool:
    """Whether the table's own names show that it is meant for this sensor, even if it cannot be read as it is."""
    header = _find_header(shape, settings, intake)
    if header is None:
        return "q1" in intake.channels and names.is_fg_record(shape.sample[-1])
    labels = [label.strip() for label in shape.above[header]]
    if intake.kind == "channels":
        plain_value = "chest" in intake.channels and _plain_value(labels, _find_named(labels, _TIME_NAMES)) is not None
        return plain_value or names.has_channel(labels, settings, intake)
    if intake.kind == "beats":
        lone_time = len(shape.numeric) == 1 and _find_named(labels, _TIME_NAMES) in shape.numeric
        return lone_time or _find_named(labels, _INTERVAL_NAMES) is not None
    count = len(_numbered_alike(labels, None)[1])
    return count == intake.cells or count >= _MIN_MAT_COLUMNS


def _stated_rate_hz(labels: list[str], first: list[str]) -> float:
    column = _find_named(labels, _RATE_NAMES)
    if column is None or column >= len(first):
        return 0.0
    numbers = {number[0] for mark in ".," if (number := parse_number(first[column], mark))}
    return max(0.0, numbers.pop()) if len(numbers) == 1 else 0.0


def _find_header(shape: TableShape, settings: SourceSettings, intake: Intake) -> int | None:
    """Choose the line above the data with the most known names, or failing that the last with only words."""
    best, best_score = None, (0, False)
    chosen = {names.plain(label) for label in (settings.time_column, *settings.channels.values()) if label}
    for index, row in list(enumerate(shape.above))[-_HEADER_LINES:]:
        cells = [row[column] for column in shape.numeric if column < len(row)]
        ends = [cell for cell in row[:32] + row[32:][-32:] if not is_value(cell)]
        known = sum(names.plain(cell) in chosen or _is_known(cell, intake) for cell in ends)
        all_words = len(cells) == len(shape.numeric) and not any(is_value(cell) or is_missing(cell) for cell in cells)
        if (known or all_words) and (known, all_words) >= best_score and (known or not _is_units(row) or best is None):
            best, best_score = index, (known, all_words)
    return best


def _is_units(row: list[str]) -> bool:
    return any(named_unit(cell) and not without_unit(cell) for cell in row[:32])


def _is_known(label: str, intake: Intake) -> bool:
    name = without_unit(label)
    is_time = name and any(re.fullmatch(pattern, name) for pattern in (*_TIME_NAMES, *_INTERVAL_NAMES))
    return bool(is_time) or names.is_channel(label, intake)


def _check_width(labels: list[str], first: list[str], shape: TableShape) -> None:
    spaced = shape.delimiter == " " and len(labels) not in (len(first), len(shape.sample[0]))
    if spaced or shape.numeric[-1] >= len(labels):
        raise SleepmonError(
            f"Its header has {len(labels)} names ({names.quoted_list(labels)}), but its rows have "
            f"{len(shape.sample[0])} fields. Give each column one name, and with decimal commas separate the fields by "
            "semicolons."
        )


def _find_named(labels: list[str], patterns: tuple[str, ...]) -> int | None:
    """The column that best fits the patterns. A name with a unit goes before one without."""
    for pattern in patterns:
        found = [
            column
            for column, label in enumerate(labels)
            if re.fullmatch(pattern, without_unit(label)) and (without_unit(label) or named_unit(label))
        ]
        if found:
            return max(found, key=lambda column: bool(named_unit(labels[column])))
    return None


def _find_time(
    labels: list[str], shape: TableShape, settings: SourceSettings, intake: Intake
) -> tuple[int | None, int | None]:
    """The column of times, and that of heartbeat intervals."""
    intervals = _find_named(labels, _INTERVAL_NAMES) if intake.kind == "beats" else None
    if settings.time_column == "none":
        time = None
    elif settings.time_column:
        time = names.find_label(labels, settings.time_column, "source.time_column")
        return (None, intervals) if time == intervals else (time, None)
    else:
        time = _find_named(labels, _TIME_NAMES[:2] if intake.kind != "beats" else _TIME_NAMES)
        time = _find_named(labels, ("",)) if time is None else time
        time = _clock_column(shape) if time is None else time
        if intervals is not None:
            time = next((column for column in (time, 0) if _may_stamp(shape, column, intervals)), None)
    if time is None and intervals is None and intake.kind == "beats":
        raise SleepmonError(
            f"It has no column of beat times or RR intervals among {names.quoted_list(labels)}. "
            "Call it time_s or rr_ms, or name it in source.time_column."
        )
    return time, intervals


def _may_stamp(shape: TableShape, column: int | None, intervals: int) -> bool:
    """Whether a column may hold the times of intervals. One that numbers the rows does not."""
    if column is None or column == intervals:
        return False
    steps = shape.steps(column)
    rises = len(steps) > 1 and steps[len(steps) // 20] >= 0 and steps[-1] > 0
    return any(map(parse_clock, shape.cells(column)[:_HEADER_LINES])) or (rises and set(steps) != {1})


def _clock_column(shape: TableShape) -> int | None:
    return next((column for column in shape.numeric if parse_clock(shape.sample[-1][column])), None)


def _rises(shape: TableShape, column: int) -> bool:
    steps = shape.steps(column)
    return len(steps) > 1 and steps[len(steps) // 20] > 0


def _find_channels(labels: list[str], time: int | None, settings: SourceSettings, intake: Intake) -> dict[str, int]:
    if found := names.find_channels(labels, settings, intake):
        return found
    if (column := _plain_value(labels, time)) is not None:
        return {intake.channels[0]: column}
    raise names.no_channel(labels, intake)


def _plain_value(labels: list[str], time: int | None) -> int | None:
    """The only column besides the time, if its name says no more than that it holds the signal."""
    others = [column for column, label in enumerate(labels) if label and column != time]
    return others[0] if len(others) == 1 and names.plain(labels[others[0]]) in _PLAIN_VALUE_NAMES else None


def _find_cells(
    labels: list[str], shape: TableShape, time: int | None, settings: SourceSettings, intake: Intake
) -> list[int]:
    """The columns that are named alike but for a number, such as p0, p1, ...; or else all that hold numbers."""
    numeric = [column for column in shape.numeric if column != time]
    stem, columns = _numbered_alike(labels, time)
    if len(columns) != intake.cells and 2 * len(columns) <= len(numeric):
        columns = sorted(set(numeric).intersection(settings.value_fields(len(labels))))
    elif stem.count("0") == 1:
        columns.sort(key=lambda column: int(re.sub(r"\D", "", labels[column])[:18]))
    if len(columns) != intake.cells:
        raise _wrong_cells(len(columns), intake)
    return columns


def _numbered_alike(labels: list[str], time: int | None) -> tuple[str, list[int]]:
    """The commonest name with its numbers written as 0, and the columns that have it."""
    alike = defaultdict(list)
    for column, label in enumerate(labels):
        if column != time and re.search(r"\d", label):
            alike[re.sub(r"\d+", "0", label.lower())].append(column)
    return max(alike.items(), key=lambda item: len(item[1]), default=("", []))


def _wrong_cells(count: int, intake: Intake) -> SleepmonError:
    return SleepmonError(
        f"Its rows have {count} cells, but {intake.cells} are expected. Set mat.rows and mat.columns to fit the mat, "
        "or list other columns in source.ignore_fields."
    )


def _headerless_layout(shape: TableShape, settings: SourceSettings, intake: Intake) -> Layout:
    """Lay out a table with no header. It is read like a serial line, after a column of times if it has one."""
    row, skip = shape.sample[-1], len(shape.above)
    if settings.channels or settings.time_column not in ("", "none"):
        raise SleepmonError("It has no header to find source.channels or source.time_column in. Add one.")
    if "q1" in intake.channels and names.is_fg_record(row):
        found = {name: names.FG_RECORD.index(name) for name in intake.channels if name in names.FG_RECORD}
        return Layout(skip, len(row), len(row), list(found.values()), tuple(found), time=1)
    _check_commas(shape, settings, intake)
    width = max(column for fields in shape.sample for column, cell in enumerate(fields) if cell.strip()) + 1
    values = [column for column in settings.value_fields(width) if column in shape.numeric or is_missing(row[column])]
    time = _headerless_time(shape, values, width, settings, intake)
    values = [column for column in values if column != time]
    if intake.kind == "beats":
        if time is None or values:
            raise SleepmonError(f"It has {width} columns and no header. Head the column of beats time_s or rr_ms.")
        if _rises(shape, time) or parse_clock(row[time]):
            return Layout(skip, len(row), len(row), [], time=time)
        return Layout(skip, len(row), len(row), [time], intervals=True)
    if intake.kind == "cells" and len(values) != intake.cells:
        raise _wrong_cells(len(values), intake)
    if intake.kind == "channels" and not 0 < len(values) <= len(intake.channels):
        raise SleepmonError(f"It has {width} columns and no header. Add one, such as time_s,{intake.channels[0]}.")
    given = intake.channels[: len(values)]
    read_as = ", ".join(["time"] * (time is not None) + (list(given) or ["cells"]))
    return Layout(skip, len(row), len(row), values, given, time, note=f"It has no header, and was read as {read_as}.")


def _headerless_time(
    shape: TableShape, values: list[int], width: int, settings: SourceSettings, intake: Intake
) -> int | None:
    if settings.clock_field:
        if abs(settings.clock_field) > width:
            raise SleepmonError(f"It has {width} columns, but source.clock_field is {settings.clock_field}.")
        return settings.clock_index % width
    if not values or settings.time_column == "none":
        return None
    first = values[0]
    if intake.kind == "beats" or first == _clock_column(shape):
        return first
    # A signal can rise for a second or two as well, but not so evenly.
    return first if len(values) > 1 and _rises(shape, first) and _is_even(shape, first) else None


def _is_even(shape: TableShape, column: int) -> bool:
    steps = shape.steps(column)
    return steps[len(steps) * 3 // 4] <= 2 * steps[len(steps) // 4]


def _check_commas(shape: TableShape, settings: SourceSettings, intake: Intake) -> None:
    whole = all(len(row) == 2 and re.fullmatch(r"-?\d+,\d+", ",".join(row)) for row in shape.sample)
    if whole and shape.delimiter == "," and settings.decimal == "auto" and intake.cells != 2:
        raise SleepmonError(
            f"{','.join(shape.sample[-1])!r} could be two numbers, or one with a decimal comma. "
            'Add a header, or set source.decimal to "." or ",".'
        )
