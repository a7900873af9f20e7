"""Keeps the last minute of the mat, downsampled in space and time so that any mat costs about the same.

Neighbouring cells are summed into patches, and fast frames are decimated to about 22 Hz.
"""

from collections import deque
from collections.abc import Iterable
from math import ceil
from typing import NamedTuple

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.dsp.robust import fine_noise_sd
from sleepmon.sensors.pressure.mat import MatStep

KEPT_S = 60.0
"""This holds enough breaths to tell a single breathing patch from many that creep."""
MAX_PATCHES = (24, 12)
"""The most rows and columns of patches. That is about 8 cm on a full mat, finer than breathing or a heartbeat
varies."""
WORKING_HZ = 22.0
"""Faster frames are decimated by a whole factor. Interpolating would modulate the noise, which looks like a pulse."""
WORKING_RANGE_HZ = (14.0, 36.0)
"""The factor is kept while it gives a rate in this range, so that timing jitter does not change it."""
GAP_S = 2.0
"""A longer gap between frames clears the history."""


class MatWindow(NamedTuple):
    """A window of frames. They are taken as evenly spaced, because a mat scans evenly however its frames arrive."""

    times: Floats
    values: Floats
    """One row a frame, one column a patch."""

    @classmethod
    def joined(cls, windows: Iterable["MatWindow"]) -> "MatWindow":
        return cls(*(np.concatenate(arrays) for arrays in zip(*windows, strict=True)))

    @property
    def seconds(self) -> float:
        return float(self.times[-1] - self.times[0]) if self.times.size else 0.0

    @property
    def rate_hz(self) -> float:
        return (self.times.size - 1) / self.seconds if self.seconds else 0.0

    def last(self, seconds: float) -> "MatWindow":
        start = np.searchsorted(self.times, self.times[-1] - seconds)
        return MatWindow(self.times[start:], self.values[start:])

    def averaged(self, rate_hz: float) -> "MatWindow":
        """The means of whole groups of frames, at about this rate."""
        group = max(round(self.rate_hz / rate_hz), 1)
        first = self.times.size % group
        means = self.values[first:].reshape(-1, group, self.values.shape[1]).mean(axis=1)
        return MatWindow(self.times[first + group - 1 :: group], means)

    def noise(self) -> Floats:
        """Each patch's white noise standard deviation. None is under the median, as a clipped cell only seems quiet."""
        noise = fine_noise_sd(self.values)
        return np.maximum(noise, np.median(noise[noise > 0])) if noise.any() else np.ones_like(noise)


def _decimated(values: Floats, ends: np.ndarray, group: int) -> Floats:
    """Decimate with a triangular filter. A plain mean would let mains hum alias among the heart's harmonics."""
    if group == 1:
        return values
    return np.bartlett(2 * group + 1)[1:-1] / group @ values[ends[:, None] - np.arange(2 * group - 1)]


class MatHistory:
    """Sums cells into patches, averages fast frames, and remembers the result."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._shape = shape
        self._starts = [np.arange(0, n, ceil(n / most)) for n, most in zip(shape, MAX_PATCHES, strict=True)]
        self.patch_rows = np.repeat((self._starts[0] + np.r_[self._starts[0][1:], shape[0]]) / 2, self._starts[1].size)
        """The middle of each patch, in rows of cells from the head end."""
        self.frame_rate_hz = 0.0
        """The frame rate of the mat itself, or 0 until it is known."""
        self._recent: deque[tuple[float, int]] = deque(maxlen=12)
        self._group = 1
        self._spare = MatWindow(np.empty(0), np.empty((0, self.patch_rows.size)))
        self._kept: deque[MatWindow] = deque()

    @property
    def seconds(self) -> float:
        """How far back the history reaches without a gap."""
        return float(self._kept[-1].times[-1] - self._kept[0].times[0]) if self._kept else 0.0

    def patches(self, cells: Floats) -> Floats:
        """Sum frames of cells, or one map, into a row of patches for each."""
        maps = cells.reshape(-1, *self._shape)
        if maps[0].size > self.patch_rows.size:
            maps = np.add.reduceat(np.add.reduceat(maps, self._starts[0], axis=1), self._starts[1], axis=2)
        return maps.reshape(len(maps), -1)

    def add(self, step: MatStep) -> MatWindow:
        """Take a step, and give the frames that it adds."""
        self._follow_rate(step.times)
        times = np.concatenate([self._spare.times, step.times])
        values = np.concatenate([self._spare.values, self.patches(step.cells)])
        ends = np.arange(2 * self._group - 2, times.size, self._group)
        used = ends.size * self._group
        self._spare = MatWindow(times[used:], values[used:])
        new = MatWindow(times[ends], _decimated(values, ends, self._group))
        if used:
            self._kept.append(new)
            while self._kept[0].times[-1] < times[-1] - KEPT_S:
                self._kept.popleft()
        return new

    def since(self, time_s: float) -> MatWindow:
        """The steps that end after a time, and at least the last."""
        return MatWindow.joined([part for part in self._kept if part.times[-1] > time_s] or [self._kept[-1]])

    def _follow_rate(self, times: Floats) -> None:
        if self._recent and times[0] - self._recent[-1][0] > GAP_S:
            self._kept.clear()
            if self.frame_rate_hz * GAP_S > 2:
                self._recent.clear()
        if not self._recent:
            self._recent.append((times[0], 0))
            times = times[1:]
        if not times.size:
            return
        self._recent.append((times[-1], self._recent[-1][1] + times.size))
        (first_s, first), (last_s, last) = self._recent[0], self._recent[-1]
        self.frame_rate_hz = float((last - first) / (last_s - first_s))
        group = max(round(self.frame_rate_hz / WORKING_HZ), 1)
        if group != self._group and not WORKING_RANGE_HZ[0] < self.frame_rate_hz / self._group < WORKING_RANGE_HZ[1]:
            self._group, self._spare = group, MatWindow(self._spare.times[:0], self._spare.values[:0])
            self._kept.clear()
