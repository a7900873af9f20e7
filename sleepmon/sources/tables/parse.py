"""From lines to numbers: NumPy's fast reader while the lines are clean, and cell by cell where they are not."""

import math
import warnings

import numpy as np

from sleepmon.core.errors import SleepmonError
from sleepmon.core.samples import Floats
from sleepmon.sources.tables import cells
from sleepmon.sources.tables.blocks import TableBlock, Tally
from sleepmon.sources.tables.dialect import SPACES, column_cells, split
from sleepmon.sources.tables.layout import Layout

# A table is refused as misread once its unreadable lines exceed both this number and this share.
_MAX_BAD_LINES = 20
_MAX_BAD_SHARE = 0.2
_DECIMAL_SAMPLE_CELLS = 4_000


class Parser:
    """Reads the wanted columns. A cell that is not a number becomes NaN, and is counted in `unreadable`."""

    def __init__(self, layout: Layout, delimiter: str, decimal: str, clock: bool) -> None:
        self.unreadable = Tally()
        self.units: dict[int, str] = {}
        """The unit written in each column's cells. Another unit in the same column is unreadable."""
        self._layout = layout
        self._delimiter = delimiter
        self._decimal = "" if decimal == "auto" else decimal
        self._clock_column = layout.time if clock else None
        self._columns = [*([] if layout.time is None else [layout.time]), *layout.values]
        self._rows = 0

    def parse(self, first_line: int, lines: list[str]) -> TableBlock:
        text = "\n".join(lines)
        self._settle_decimal(text, lines)
        numbers = np.arange(first_line, first_line + len(lines))
        table = self._parse_clean(text, lines)
        if table is None:
            rows = {n: row for n, line in enumerate(lines) if (row := self._parse_line(first_line + n, line))}
            table = np.array(list(rows.values())).reshape(len(rows), len(self._columns))
            numbers = numbers[list(rows)]
        self._rows += len(table)
        if self.unreadable.count > max(_MAX_BAD_LINES, _MAX_BAD_SHARE * self._rows):
            raise SleepmonError(
                f"{self.unreadable.count} lines cannot be read, the first {self.unreadable.first}. "
                "Mend them, or check source.decimal."
            )
        if self._layout.time is None:
            return TableBlock(numbers, np.full(len(table), np.nan), table)
        return TableBlock(numbers, table[:, 0], table[:, 1:])

    def _settle_decimal(self, text: str, lines: list[str]) -> None:
        """Choose the decimal mark, from the first numbers that contain a point or a comma."""
        if self._decimal or not ("." in text or ("," in text and (self._delimiter != "," or '"' in text))):
            return
        sample: list[str] = []
        for line in lines:
            if len(sample) > _DECIMAL_SAMPLE_CELLS:
                break
            fields = split(line, self._delimiter)
            wanted = (fields[column] for column in self._columns if column < len(fields))
            sample += [cell for cell in wanted if "." in cell or "," in cell]
        self._decimal = cells.find_decimal(sample, self._mark_in_seconds(lines) or ("" if ";" in text else "."))

    def _mark_in_seconds(self, lines: list[str]) -> str:
        """Return the mark that all times in seconds contain, or "".

        It must be the decimal mark: `32.900` and `32.950` are 50 ms apart, not 50 s.
        """
        column = self._layout.values[0] if self._layout.intervals else self._layout.time
        if column is None or self._layout.unit != "s":
            return ""
        times = [cell for cell in column_cells(lines[:50], self._delimiter, column) if cells.is_value(cell)]
        return next((mark for mark in ".," if times and all(mark in time for time in times)), "")

    def _parse_clean(self, text: str, lines: list[str]) -> Floats | None:
        """Parse all the lines with NumPy, or return None if any needs to be parsed cell by cell."""
        delimiter, separators = self._delimiter, len(lines) * (self._layout.usual_width - 1)
        counted = len(text.split()) - len(lines) if delimiter == SPACES else text.count(delimiter)
        if self._clock_column is not None or counted != separators or any(self.units.values()):
            return None
        if self._decimal == ",":
            if "." in text or delimiter == ",":
                return None
            lines = text.replace(",", ".").split("\n")
        try:
            with warnings.catch_warnings(action="ignore"):
                table = np.loadtxt(
                    lines,
                    delimiter=None if delimiter == SPACES else delimiter,
                    usecols=self._columns,
                    comments=None,
                    quotechar='"',
                    ndmin=2,
                )
        except ValueError:
            return None
        return table if len(table) == len(lines) else None

    def _parse_line(self, number: int, line: str) -> list[float] | None:
        """Parse one line. Return None if it is not a sample: an empty line, a comment or a repeated header."""
        if not line.strip(' \t,;|"\x00\u3000\xa0'):
            return None
        fields, width = split(line, self._delimiter), self._layout.width
        if not any(cells.is_value(field) or (field.strip() and cells.is_missing(field)) for field in fields):
            self.unreadable.add(f"line {number}: {line[:40]!r}")
            holds_a_place = self._layout.time is None and len(fields) == width and not line.startswith("# ")
            return [math.nan] * len(self._columns) if holds_a_place else None
        # Fields beyond the header, or cells missing from a mat, may have shifted all the rest.
        by_name = self._layout.names or self._layout.intervals
        short = len(fields) <= max(self._columns) and (not by_name or self._delimiter == SPACES)
        if short or any(map(cells.is_value, fields[width:])):
            self.unreadable.add(f"line {number}, which has {len(fields)} fields instead of {width}")
            return [math.nan] * len(self._columns)
        fields += [""] * (width - len(fields))
        row = [self._parse_cell(fields[column], column) for column in self._columns]
        if None in row:
            self.unreadable.add(f"line {number}: {fields[self._columns[row.index(None)]][:40]!r}")
        return [math.nan if value is None else value for value in row]

    def _parse_cell(self, cell: str, column: int) -> float | None:
        if column == self._clock_column:
            if clock := cells.parse_clock(cell):
                return clock.seconds
        else:
            if self._decimal != "," and "_" not in cell:
                try:
                    return float(cell)
                except ValueError:
                    pass
            if number := cells.parse_number(cell, self._decimal or "."):
                value, unit = number
                return value if not unit or self.units.setdefault(column, unit) == unit else None
        return math.nan if cells.is_missing(cell) else None
