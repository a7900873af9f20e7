"""Rows of a table, as they pass from one step of the reading to the next."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sleepmon.core.samples import Floats


class TableBlock(NamedTuple):
    """Some rows, with their line numbers."""

    lines: NDArray[np.int64]
    times: Floats
    """These start in the file's own unit, with NaN where it gives none, and are later converted to seconds."""
    values: Floats

    def take(self, which: slice | NDArray[np.bool_]) -> "TableBlock":
        return TableBlock(self.lines[which], self.times[which], self.values[which])

    def after(self, earlier: "TableBlock | None") -> "TableBlock":
        """Return `earlier` followed by this block."""
        return self if earlier is None else TableBlock._make(map(np.concatenate, zip(earlier, self, strict=True)))


@dataclass
class Tally:
    """Counts the occurrences of one problem, and keeps the first for the user's note."""

    count: int = 0
    first: str = ""

    def add(self, case: str, count: int = 1) -> None:
        self.count += count
        self.first = self.first or case

    def add_rows(self, block: TableBlock, which: NDArray[np.bool_]) -> None:
        if which.any():
            self.add(f"line {block.lines[which.argmax()]}", int(which.sum()))

    def notes(self, what: str) -> list[str]:
        return [f"{what}: {self.count}, the first {self.first}."] if self.count else []


def with_neighbours(blocks: Iterable[TableBlock], context: int) -> Iterator[tuple[TableBlock, slice]]:
    """Regroup blocks so that each row can be seen with `context` rows on either side, where the table has them.

    It yields a block and a slice. The slices cover every row once, and the rest of each block is context.
    """
    held, done = None, 0
    for block in blocks:
        held = block.after(held)
        if (end := len(held.times) - context) > done:
            yield held, slice(done, end)
            held, done = held.take(slice(max(0, end - context), None)), min(end, context)
    if held is not None and len(held.times) > done:
        yield held, slice(done, None)
