"""The recent past of a stream, in bounded memory."""

import numpy as np

from sleepmon.core.samples import Floats


class SampleBuffer:
    """Several channels, one a row, addressed by each sample's number in the whole stream."""

    def __init__(self, channels: int, start: int = 0) -> None:
        self.start = start
        """The number of the oldest sample that is kept."""
        self._values: Floats = np.empty((channels, 0))

    @property
    def end(self) -> int:
        """The number that the next sample will have."""
        return self.start + self._values.shape[1]

    def append(self, values: Floats) -> None:
        self._values = np.concatenate((self._values, values), axis=1)

    def between(self, start: int, end: int) -> Floats:
        """A view of the kept samples from `start` up to `end`, which is left out."""
        return self._values[:, max(start - self.start, 0) : max(end - self.start, 0)]

    def drop_before(self, start: int) -> None:
        start = min(max(start, self.start), self.end)
        self._values, self.start = self._values[:, start - self.start :], start
