"""Spectra, and the periodicity of a wave."""

from functools import lru_cache
from sys import float_info

import numpy as np
from numpy.typing import NDArray

from sleepmon.core.samples import Floats


@lru_cache(maxsize=64)
def hann(size: int) -> Floats:
    """The symmetric Hann window. It is shared between callers, so it must not be changed."""
    return np.hanning(size)


def amplitude_spectrum(values: Floats, rate_hz: float, size: int | None = None) -> tuple[Floats, Floats]:
    """The frequencies, and the amplitude of a sine at each, under a Hann window padded with zeros to `size`.

    It works along the last axis.
    """
    window, size = hann(values.shape[-1]), size or values.shape[-1]
    lines = np.fft.rfft((values - values.mean(axis=-1, keepdims=True)) * window, size)
    return np.arange(lines.shape[-1], dtype=np.float64) * (rate_hz / size), np.abs(lines) * (2 / window.sum())


def spectrum_matrix(window: Floats, size: int) -> NDArray[np.complex128]:
    """A matrix whose product with a wave has the magnitudes that `amplitude_spectrum` gives, under any window.

    For one short wave at a time, that product costs a fraction of an FFT.
    """
    centred = np.eye(window.size) - 1 / window.size
    return np.ascontiguousarray(np.fft.rfft(window * centred, size).T * (2 / window.sum()))


def band_spectrum(times: Floats, values: Floats, band_hz: tuple[float, float], tilt: float) -> NDArray[np.complex128]:
    """The Fourier coefficients within a band, along the last axis, each divided by its frequency to the power `tilt`.

    If the values are the first differences of a signal, a tilt of 1 gives the spectrum of the signal itself.
    """
    frequencies_hz = np.arange(times.size // 2 + 1) / max(np.ptp(times), 1)
    band = (frequencies_hz >= band_hz[0]) & (frequencies_hz <= band_hz[1])
    return np.fft.rfft(values)[..., band] / frequencies_hz[band] ** tilt


def cycle_concordance(values: Floats, period: int, spread: int, cycles: int) -> Floats:
    """How well each of the last cycles repeats the signal one period before it.

    There is a row for each lag from `period - spread` to `period + spread`, and a column for each cycle, the latest
    first. The measure is Lin's concordance correlation with the means removed: 1 needs the same size as well as the
    same shape. A cycle from before the first sample scores 0.
    """
    length = (cycles + 1) * period + spread
    past = np.empty(length)
    past[: values.size], past[values.size :] = values[: -length - 1 : -1], values[0]
    ones, step = _ones(period), past.itemsize
    own = past[: cycles * period].reshape(cycles, period)
    own = own - (own.dot(ones) / period)[:, None]
    # This view of `past` is indexed by lag, cycle and sample.
    lagged = np.ndarray(
        (2 * spread + 1, cycles, period), float, past, (period - spread) * step, (step, period * step, step)
    )
    power = np.vecdot(lagged, lagged) - np.vecdot(lagged, ones) ** 2 / period + np.vecdot(own, own)
    return np.vecdot(lagged, own + own) / (power + (1e-9 * power.item(power.argmax()) + float_info.min))


@lru_cache(maxsize=64)
def _ones(size: int) -> Floats:
    """A dot product with these is a quicker sum."""
    return np.ones(size)
