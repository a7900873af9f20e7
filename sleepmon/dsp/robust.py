"""Statistics that a few wild values do not move."""

from bisect import bisect_left, insort
from collections import deque
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from sleepmon.core.samples import Floats

Real = TypeVar("Real", bound=np.floating)


def upper_median(values: Floats) -> float:
    """The median, or the upper of the middle two, at a fifth of the cost of `np.median`."""
    return float(np.partition(values, values.size // 2)[values.size // 2])


def quantile(values: NDArray[np.floating], share: float) -> float:
    """The value that this share of the values lies below, or 0 if there are none. It costs a tenth of `np.quantile`."""
    rank = min(int(share * values.size), values.size - 1)
    return float(np.partition(values, rank, axis=None)[rank]) if values.size else 0.0


def quantiles(values: NDArray[Real], share: float, axis: int) -> NDArray[Real]:
    """The `quantile` of each line of values along an axis. A share of 0.5 gives the upper median."""
    return np.sort(values, axis=axis).take(min(int(share * values.shape[axis]), values.shape[axis] - 1), axis=axis)


def noise_sd(values: Floats, lag: int = 1) -> float:
    """The standard deviation of white noise that would be as jagged, from the mean second difference at a lag.

    A slow wave adds almost nothing to it. It takes at least three values.
    """
    lag = min(lag, (values.size - 1) // 2)
    steps = values[lag:] - values[:-lag]
    bends = np.abs(steps[lag:] - steps[:-lag])
    return float(bends.sum()) / bends.size / (12 / np.pi) ** 0.5


def fine_noise_sd(values: Floats) -> Floats:
    """The same for each column, from the mean fourth difference, which even a coarsely sampled wave hardly reaches.

    It takes at least five rows.
    """
    return np.abs(np.diff(values, 4, axis=0)).mean(axis=0) / (140 / np.pi) ** 0.5


class RunningQuantiles:
    """The quantiles of the last `length` values."""

    def __init__(self, length: int) -> None:
        self.ordered: list[float] = []
        self.count = 0
        self._length = length
        self._by_age: deque[float] = deque()

    def add(self, value: float) -> None:
        self._by_age.append(value)
        insort(self.ordered, value)
        if self.count < self._length:
            self.count += 1
        else:
            del self.ordered[bisect_left(self.ordered, self._by_age.popleft())]

    def quantile(self, share: float) -> float:
        """The value that this share of the values lies below. There must be at least one value."""
        return self.ordered[int(share * self.count) if share < 1 else -1]
