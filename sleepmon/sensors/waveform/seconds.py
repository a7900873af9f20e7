"""Whole seconds of samples, so that what is learned from one second is applied from the next on."""

import numpy as np

from sleepmon.samples import Floats


class Seconds:
    """A block of times, cut at whole seconds."""

    def __init__(self, times: Floats) -> None:
        whole = np.floor(times)
        edges = np.concatenate(((0,), (whole[1:] != whole[:-1]).nonzero()[0] + 1, (times.size,)))
        self._starts, self._counts = edges[:-1], edges[1:] - edges[:-1]
        self.fractions = times - whole
        """How far into its second each sample is."""
        self.middles: list[float] = self.means(self.fractions).tolist()

    def means(self, values: Floats) -> Floats:
        """The mean of each second, along the last axis."""
        return np.add.reduceat(values, self._starts, axis=-1) / self._counts

    def spread(self, values: list[float]) -> Floats:
        """A value for each second, given to each of its samples."""
        return np.array(values).repeat(self._counts)
