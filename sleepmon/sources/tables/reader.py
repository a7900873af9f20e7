"""A table as a recording."""

from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from sleepmon.core.errors import SleepmonError
from sleepmon.core.samples import Intake, Rows
from sleepmon.sources.recording import Recording, block_slices
from sleepmon.sources.settings import SourceSettings
from sleepmon.sources.tables.blocks import TableBlock
from sleepmon.sources.tables.cells import ClockTime, parse_clock
from sleepmon.sources.tables.clock import moment_of
from sleepmon.sources.tables.dialect import column_cells, find_shape, split
from sleepmon.sources.tables.layout import find_layout
from sleepmon.sources.tables.parse import Parser
from sleepmon.sources.tables.text import Chunk, CutFileError, read_chunks
from sleepmon.sources.tables.timeline import RowTimer
from sleepmon.sources.tables.units import named_unit
from sleepmon.sources.values import cleaned_values

# The start of a table that shows its layout: this many lines, or as many as fit.
_HEAD_LINES = 1_000
_HEAD_CHARACTERS = 1 << 19
_RECENT_LINES = 50


class TableFile(Recording):
    """Streams a table in blocks. Its layout is detected and checked when it is opened."""

    def __init__(self, path: Path, settings: SourceSettings, intake: Intake) -> None:
        super().__init__(path, settings, intake)
        head = read_head(self._chunks())
        shape = find_shape(head, settings.decimal)
        self._delimiter = shape.delimiter
        self._layout = find_layout(shape, settings, intake)
        rows = head[self._layout.skip :]
        self._clock = self._find_clock(rows)
        parser = self._parser()
        self._head = parser.parse(self._layout.skip + 1, rows)
        timed = self._layout.values[0] if self._layout.intervals else self._layout.time
        in_cells = named_unit(parser.units.get(timed or 0, ""))
        self._unit = (in_cells or self._layout.unit) if settings.time_unit == "auto" else settings.time_unit
        timer = self._row_timer()
        self.started, self.channels = timer.started or moment_of(self._layout.start), self._layout.names
        self.notes += filter(None, [self._layout.note, *timer.notes()])

    def _chunks(self) -> Generator[Chunk, None, None]:
        try:
            yield from read_chunks(self.path, self.settings.encoding)
        except CutFileError:
            self.cut_short("its compressed data breaks off")

    def _find_clock(self, rows: list[str]) -> ClockTime | None:
        """The first time, if the time column shows a clock."""
        column = self._layout.time
        if column is None:
            return None
        cells = column_cells(rows[:_RECENT_LINES], self._delimiter, column)
        clocks = list(filter(None, map(parse_clock, cells)))
        if 2 * len(clocks) <= sum(bool(cell.strip()) for cell in cells):
            return None
        whole_pairs = all(clock.period_s == 3600 and clock.seconds.is_integer() for clock in clocks)
        if whole_pairs and not self._layout.intervals and self.settings.time_unit != "s":
            raise SleepmonError(
                f"A time such as {cells[0][:30]!r} may be h:mm or mm:ss. For mm:ss set "
                'source.time_unit to "s". Otherwise set source.time_column to "none" and state source.rate_hz.'
            )
        return clocks[0]

    def _parser(self) -> Parser:
        return Parser(self._layout, self._delimiter, self.settings.decimal, clock=self._clock is not None)

    def _row_timer(self) -> RowTimer:
        with np.errstate(all="ignore"):
            return RowTimer(self._head, self._layout, self._clock, self._unit, self.settings, self.intake)

    def _samples(self) -> Iterator[Rows]:
        parser, timer = self._parser(), self._row_timer()
        filled = np.zeros(0 if self._layout.intervals else len(self._layout.values), bool)
        blocks = timer.place(self._blocks(parser))
        # An absurd time overflows, and is then refused by the limits.
        while placed := np.errstate(all="ignore")(next)(blocks, None):
            values = cleaned_values(placed.values[:, : len(filled)], self.settings)
            if not filled.all():
                filled |= ~np.isnan(values).all(axis=0)
            for rows in block_slices(placed.times, values.shape[1]):
                yield Rows(placed.times[rows], values[rows], self._layout.names)
        self._add_final_notes(parser, timer, filled)

    def _blocks(self, parser: Parser) -> Iterator[TableBlock]:
        recent: list[str] = []
        for chunk in self._chunks():
            skipped = max(0, self._layout.skip + 1 - chunk.first_line)
            lines, self.progress = chunk.lines[skipped:], chunk.progress
            if chunk.unfinished and lines and self._is_cut(lines[0], recent):
                self.note(f"The last line, {chunk.first_line}, is cut and was left out.")
            elif lines:
                recent = lines[-_RECENT_LINES:]
                yield parser.parse(chunk.first_line + skipped, lines)

    def _is_cut(self, line: str, recent: list[str]) -> bool:
        """A last line with no line end is cut if it has fewer fields, or a shorter last one, than all just before."""

        def extent(text: str) -> tuple[int, int]:
            fields = split(text, self._delimiter)
            return len(fields), len(fields[-1].strip().lstrip("-")) if fields else 0

        return extent(line) < min((extent(text) for text in recent if text.strip()), default=(0, 0))

    def _add_final_notes(self, parser: Parser, timer: RowTimer, filled: np.ndarray) -> None:
        if len(filled) and not filled.any():
            raise SleepmonError("The columns that this profile reads hold no numbers. Check the export.")
        if not filled.all():
            empty = [name for name, some in zip(self._layout.names, filled, strict=False) if not some]
            self.note(f"Columns with no numbers: {', '.join(empty) or (~filled).sum()}.")
        for note in (*parser.unreadable.notes("Lines with something unreadable, taken as missing"), *timer.notes()):
            self.note(note)


def read_head(chunks: Generator[Chunk, None, None]) -> list[str]:
    """The lines that show a table's layout."""
    lines: list[str] = []
    with closing(chunks):
        for chunk in chunks:
            if not (chunk.unfinished and len(lines) > 3):
                lines += chunk.lines
            if len(lines) >= _HEAD_LINES or sum(map(len, lines)) >= _HEAD_CHARACTERS:
                break
    return lines[:_HEAD_LINES]
