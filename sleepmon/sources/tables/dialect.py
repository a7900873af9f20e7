"""How the lines of a table divide into fields, and where its data begins."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from sleepmon.core.errors import SleepmonError
from sleepmon.sources.limits import MAX_FIELDS
from sleepmon.sources.tables.cells import is_missing, is_value, parse_number

SPACES = " "
_SAMPLE_ROWS = 40
_SAMPLE_FIELDS = 8_000
_QUOTED = re.compile(r'"[^"]*"')
# A field between spaces keeps its quotes, its unit in brackets, and the time that follows its date.
_SPACED_FIELD = re.compile(r'"[^"]*"|(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4} (?=\d\d?:))?\S+(?: [(\[][^\W\d][^\s]*| [AP]M\b)?')
_SPACED_COMMA_DECIMALS = re.compile(r"[-+\d:]+(,\d+)?( +[-+]?\d+(,\d+)?)+")
_SPACED_NUMBERS = re.compile(r".*\d +[-+.\d].*")
_ONE_COMMA_DECIMAL = re.compile(r"[-+]?[\d:]+(,\d+)?")


def split(line: str, delimiter: str) -> list[str]:
    """The fields of a line, without their quotes."""
    if delimiter == SPACES:
        return [field.strip('"') for field in _SPACED_FIELD.findall(line.lstrip("#% "))]
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def column_cells(lines: list[str], delimiter: str, column: int) -> list[str]:
    """The cells of one column, from the lines that are long enough to have it."""
    return [row[column] for line in lines if column < len(row := split(line, delimiter))]


@dataclass(frozen=True)
class TableShape:
    """What the first lines of a table show, before any name is understood."""

    delimiter: str
    above: list[list[str]]
    """The fields of each line before the first full row of values: titles, names and units."""
    sample: list[list[str]]
    """Typical rows, all of the most common width."""
    numeric: list[int]
    """The columns that mostly hold values."""
    data: list[str]
    """The lines that follow those in `above`."""

    def cells(self, column: int) -> list[str]:
        return column_cells(self.data, self.delimiter, column)

    def steps(self, column: int) -> list[float]:
        """Return the differences between a column's successive numbers, sorted."""
        cells = self.cells(column)
        marks = ",." if any("," in cell for cell in cells) else ".,"
        numbers = filter(None, (parse_number(cell, marks[0]) or parse_number(cell, marks[1]) for cell in cells))
        return sorted(after[0] - before[0] for before, after in pairwise(numbers))


def find_shape(lines: list[str], decimal: str) -> TableShape:
    filled = [line for line in lines if line.strip(' \t,;|"')]
    if not filled:
        raise SleepmonError("It is empty. Record or copy it again.")
    with_digits = [line for line in filled if re.search(r"\d", line)] or filled
    typical = with_digits[-_SAMPLE_ROWS:]
    delimiter = _find_delimiter(typical, lines, decimal)
    rows = [split(line, delimiter) for line in typical]
    # If two widths are equally common, the later one is that of the data.
    width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
    if width > MAX_FIELDS:
        raise SleepmonError(f"It has {width:,} columns, over the limit of {MAX_FIELDS:,}. Give each sample a row.")
    sample = [row for row in rows if len(row) == width][-max(3, _SAMPLE_FIELDS // max(1, width)) :]
    numeric = [column for column in range(width) if _mostly_values([row[column] for row in sample])]
    if not numeric:
        raise SleepmonError(f"It has no rows of numbers: it starts {filled[0][:60]!r}. Give a table of measurements.")
    above = _lines_above(lines, delimiter, numeric, width)
    return TableShape(delimiter, above, sample, numeric, lines[len(above) :])


def _mostly_values(cells: list[str]) -> bool:
    values = sum(map(is_value, cells))
    return values > 0 and 2 * values >= sum(not is_missing(cell) for cell in cells)


def _find_delimiter(typical: list[str], lines: list[str], decimal: str) -> str:
    bare = [_QUOTED.sub("0", line).strip(" ") for line in typical]

    def mostly(test: re.Pattern[str] | str) -> bool:
        found = sum(test in line if isinstance(test, str) else bool(test.fullmatch(line)) for line in bare)
        return 2 * found >= len(bare)

    def values(delimiter: str) -> int:
        return sum(is_value(cell) for line in typical[-5:] for cell in split(line, delimiter)[:50])

    if marks := [delimiter for delimiter in ";\t|" if mostly(delimiter)]:
        return max([*marks, ","], key=values)  # These may also occur within a column of remarks.
    if (decimal == "," and '"' not in typical[-1]) or mostly(_SPACED_COMMA_DECIMALS):
        return SPACES if mostly(" ") else ";"
    if any("," in line for line in bare) and mostly(_ONE_COMMA_DECIMAL) and _has_one_name(lines):
        return ";"
    if mostly(","):
        return ","
    return SPACES if mostly(_SPACED_NUMBERS) else _delimiter_of_first_row(lines)


def _delimiter_of_first_row(lines: list[str]) -> str:
    """Find the delimiter from the first row, for a table whose other rows have one field.

    Some loggers write their start time and rate only in the first row.
    """
    for names, row in pairwise(line for line in lines[:_SAMPLE_ROWS] if line.strip()):
        for delimiter in (";", "\t", "|", ",", SPACES):
            labels, fields = split(names, delimiter), split(row, delimiter)
            if len(labels) == len(fields) > 1 and any(map(is_value, fields)) and not any(map(is_value, labels)):
                return delimiter
    return ";"


def _has_one_name(lines: list[str]) -> bool:
    """Whether a single name heads the numbers, so that the comma in `0,34` cannot be a separator."""
    names = ""
    for line in lines:
        if _ONE_COMMA_DECIMAL.fullmatch(line.strip()):
            break
        names = line.strip() or names
    return bool(names) and "," not in names


def _lines_above(lines: list[str], delimiter: str, numeric: list[int], width: int) -> list[list[str]]:
    above: list[list[str]] = []
    for line in lines:
        fields = split(line, delimiter)
        cells = [fields[column] for column in numeric if column < len(fields)]
        full = len(cells) == len(numeric) and not any(map(str.strip, fields[width:]))
        if full and any(map(is_value, cells)) and all(is_value(cell) or is_missing(cell) for cell in cells):
            break
        above.append(fields)
    return above
