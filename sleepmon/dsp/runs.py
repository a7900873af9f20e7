"""Runs of equal values in a series."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def runs(values: NDArray[Any]) -> list[tuple[int, int, Any]]:
    """The start, the end (exclusive) and the value of each run."""
    if not values.size:
        return []
    starts = [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist()]
    return list(zip(starts, [*starts[1:], values.size], values[starts].tolist(), strict=True))


def spans(flags: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The start and the end (exclusive) of each run that is true."""
    return [(start, end) for start, end, flag in runs(flags) if flag]


def totals(values: NDArray[Any], length: int) -> NDArray[np.float64]:
    """The sum of each `length` values in turn. The last may have fewer."""
    return np.bincount(np.arange(values.size) // length, values).astype(np.float64)
