"""Whole seconds of samples. The sensor learns once a second, so the size of a block cannot change what it gives."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sleepmon.core.samples import Floats, Rows


class RowGatherer:
    """Holds rows back until their second is over. A second includes its end."""

    def __init__(self) -> None:
        self._held: list[Rows] = []

    def add(self, rows: Rows) -> Rows | None:
        if self._held and self._held[-1].values.shape[1] != rows.values.shape[1]:
            self._held = []  # The source has changed its channels.
        self._held.append(rows)
        over_s = rows.times[-1] // 1
        if self._held[0].times[0] > over_s:
            return None
        times = np.concatenate([held.times for held in self._held])
        values = np.concatenate([held.values for held in self._held])
        cut = times.searchsorted(over_s, "right")
        self._held = [Rows(times[cut:], values[cut:])] if cut < times.size else []
        return Rows(times[:cut], values[:cut], rows.names)


class Seconds:
    """A block of times, cut at whole seconds."""

    def __init__(self, times: Floats) -> None:
        whole = np.ceil(times) - 1
        edges = np.concatenate(((0,), (whole[1:] != whole[:-1]).nonzero()[0] + 1, (times.size,)))
        self._starts, self._counts = edges[:-1], edges[1:] - edges[:-1]
        self.times = times
        self.ends: Floats = times[edges[1:] - 1]
        """The time of each second's last sample."""
        self.fractions = times - whole
        """How far into its second each sample is."""

    def means(self, values: Floats) -> Floats:
        """The mean of each second's finite values, or NaN."""
        known = np.isfinite(values)
        if known.all():
            return np.add.reduceat(values, self._starts) / self._counts
        counts = np.add.reduceat(known, self._starts, dtype=float)
        return np.add.reduceat(np.where(known, values, 0), self._starts) / np.where(counts, counts, np.nan)

    def last_times(self, flags: NDArray[np.bool_]) -> Floats:
        """The time of each second's last flagged sample, or minus infinity."""
        return np.maximum.reduceat(np.where(flags, self.times, -np.inf), self._starts)

    def spread(self, values: ArrayLike) -> NDArray[Any]:
        """A value for each second, given to each of its samples."""
        return np.asarray(values).repeat(self._counts)
