"""Smoothing filters."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sleepmon.core.samples import Float32s, Floats


def smooth(values: Floats, half_width: int, known: NDArray[np.bool_] | None = None) -> Floats:
    """A zero-phase low-pass filter: the Hann-weighted mean of each sample and `half_width` others on either side.

    Near the ends it averages the samples that there are. With `known`, it averages only those, and gives 0 where
    none is in range.
    """
    if known is None:
        return _convolve(values, half_width) / _coverage(values.size, half_width)
    return _convolve(values * known, half_width) / np.maximum(_convolve(known.astype(np.float64), half_width), 1e-12)


@lru_cache(maxsize=4)
def gaussian_matrix(size: int, sd: float) -> Float32s:
    """Row n holds Gaussian weights about sample n, with a peak of 1. It is shared, so it must not be changed."""
    distances = np.subtract.outer(np.arange(size), np.arange(size)) / sd
    return (np.exp(-0.5 * distances**2) * (np.abs(distances) < 4)).astype(np.float32)


def trailing_median(values: Floats, width: int) -> Floats:
    """The median of each `width` samples in a row, which must be odd. The result is `width - 1` samples shorter."""
    return np.sort(sliding_window_view(values, width), axis=1)[:, width // 2]


@lru_cache(maxsize=256)
def _kernel(half_width: int) -> Floats:
    return np.hanning(2 * half_width + 3)[1:-1]


def _convolve(values: Floats, half_width: int) -> Floats:
    if values.size > 2 * half_width:
        return np.correlate(values, _kernel(half_width), "same")
    return np.correlate(values, _kernel(half_width), "full")[half_width : half_width + values.size]


@lru_cache(maxsize=128)
def _coverage(size: int, half_width: int) -> Floats:
    return _convolve(np.ones(size), half_width)
