"""Filters whose output depends only on the samples so far."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepmon.core.samples import Floats


def fir_filter(values: Floats, kernel: NDArray[Any]) -> Floats:
    """Convolve with a kernel that sums to 0. The first value is subtracted, so an offset causes no transient."""
    return np.convolve(values - values[0], kernel)[: values.size]


def high_pass(values: Floats, cutoff: float) -> Floats:
    """A fourth-order Butterworth high-pass filter, applied through the FFT. `cutoff` is in cycles per sample."""
    size = 2 * values.size
    s = 1j * np.tan(np.pi * np.fft.rfftfreq(size)) / np.tan(np.pi * cutoff)
    response = s**4 / ((s**2 + 0.765 * s + 1) * (s**2 + 1.848 * s + 1))
    return np.fft.irfft(np.fft.rfft(values, size) * response, size)[: values.size]


def second_difference(values: Floats, lag: int) -> Floats:
    """The second difference at a lag, down the rows. The result is `2 * lag` rows shorter.

    Of a cumulative sum, it gives the sum of each `lag` samples less the sum of the `lag` samples before them.
    """
    return values[2 * lag :] - 2 * values[lag:-lag] + values[: -2 * lag]
