"""The recent past of a breathing signal, on an even grid whatever the sensor's own rate."""

from bisect import bisect_right
from functools import cache

import numpy as np

from sleepmon.samples import Floats

GRID_HZ = 10
"""The rate of Nakai's system. It holds an infant's breathing with room to spare."""
GAP_S = 3.0
"""No finite sample for this long is no signal. Shorter gaps are bridged."""
KEPT_CELLS = 100 * GRID_HZ
"""More than the longest window that anything looks back over."""
TIME, BREATHING, CHEST, ABDOMEN = range(4)
"""The rows of a block of samples."""
_SERIAL = TIME
"""On the grid the times are known, so their row counts the measurements instead."""


class Trace:
    """Cell `k` is the signal at `k / GRID_HZ` seconds. Faster samples are averaged, and slower ones interpolated."""

    def __init__(self) -> None:
        self.first = 0
        """The oldest cell kept."""
        self._cells: Floats = np.empty((4, 0))
        self._open: Floats = np.empty((4, 0))  # Samples of the tenth of a second that is not over yet.
        self._last: Floats = np.empty((4, 0))  # The mean of the one before it.
        self._serial = 0
        self._known_s: list[float] = []  # By each of these times...
        self._ends: list[int] = []  # ...the cells before each of these were known.
        self._runs: list[list[float]] = []  # The first and last time of each stretch without a gap.

    def append(self, samples: Floats) -> None:
        """Add samples, one a column, whose breathing is finite."""
        samples = np.concatenate((self._open, samples), axis=1)
        self._note_gaps(samples[TIME])
        tenths = np.floor(samples[TIME] * GRID_HZ + 0.5)
        edges = (tenths[1:] != tenths[:-1]).nonzero()[0] + 1
        if not edges.size:
            self._open = samples
            return
        starts = np.concatenate(((0,), edges[:-1]))
        means = np.add.reduceat(samples[:, : edges[-1]], starts, axis=1) / (edges - starts)
        self._open = samples[:, edges[-1] :]
        ends = (np.floor(means[TIME] * GRID_HZ + 1e-6).astype(int) + 1).tolist()
        self._known_s += samples[TIME, edges].tolist()
        self._ends += ends
        self._interpolate(means, ends)

    def _note_gaps(self, times: Floats) -> None:
        if not self._runs:
            self._runs.append([times.item(0)] * 2)
        if times[-1] - times[0] >= GAP_S:
            for before in (np.diff(times) >= GAP_S).nonzero()[0]:
                self._runs[-1][1] = times.item(before)
                self._runs.append([times.item(before + 1)] * 2)
        self._runs[-1][1] = times.item(-1)

    def _interpolate(self, means: Floats, ends: list[int]) -> None:
        if self._last.size:
            means = np.concatenate((self._last, means), axis=1)
        else:
            self.first = ends[0] - 1
        grid = np.arange(self.first + self._cells.shape[1], ends[-1]) / GRID_HZ
        cells = np.empty((4, grid.size))
        cells[_SERIAL] = np.interp(grid, means[TIME], np.arange(self._serial, self._serial + means.shape[1]))
        for row in (BREATHING, CHEST, ABDOMEN):
            cells[row] = np.interp(grid, means[TIME], means[row])
        self._cells = np.concatenate((self._cells, cells), axis=1)
        self._serial += means.shape[1] - 1
        self._last = means[:, -1:]

    def end_at(self, time_s: float) -> int:
        """The cell after the last that samples up to this time settle."""
        count = bisect_right(self._known_s, time_s)
        return self._ends[count - 1] if count else self.first

    def unbroken_since(self, now_s: float) -> float | None:
        """When the present signal began, or None if there is none. The times asked about must rise."""
        runs = self._runs
        while len(runs) > 1 and runs[1][0] <= now_s:
            del runs[0]
        return runs[0][0] if runs and runs[0][0] <= now_s < runs[0][1] + GAP_S else None

    def forget(self, now_s: float) -> None:
        """Drop what nothing will ask for again."""
        excess = self.end_at(now_s) - KEPT_CELLS - self.first
        if excess > KEPT_CELLS:
            self._cells = self._cells[:, excess:]
            self.first += excess
            past = bisect_right(self._known_s, now_s) - 1
            del self._known_s[:past], self._ends[:past]

    def breathing(self, start: int, end: int) -> Floats:
        return self._cells[BREATHING, start - self.first : end - self.first]

    def efforts(self, start: int, end: int) -> Floats:
        """Chest and abdomen, NaN where not given."""
        return self._cells[CHEST:, start - self.first : end - self.first]

    def rate_hz(self, start: int, end: int) -> float:
        """How many independent measurements a second these cells rest on: `GRID_HZ` at most."""
        count = self._cells.item(_SERIAL, end - 1 - self.first) - self._cells.item(_SERIAL, start - self.first)
        return max(round(count * GRID_HZ / (end - 1 - start), 3), 0.1)


@cache
def kernel(reach: int) -> Floats:
    """A Hann smoother that takes in `reach` cells on either side."""
    weights = np.hanning(2 * reach + 3)[1:-1]
    return weights / weights.sum()


def smoothed(values: Floats, reach: int) -> Floats:
    """As many cells as were given: near the ends, the smoother takes in what there is."""
    weights = kernel(reach)
    return np.convolve(values, weights, "same") / np.convolve(np.ones(values.size), weights, "same")
