"""How well waves repeat themselves, for many waves at once."""

from math import ceil

import numpy as np

from sleepmon.core.samples import Floats

LAGS_HZ = 6
"""Slower samples are interpolated to this many lags a second."""
MIN_OVERLAP = 0.4
"""The share of a wave that must overlap its own past, so a wave must hold a period and two thirds."""
NEAR_HIGHEST = 0.6
"""A peak is high from this share of the highest, which may lie at a multiple of the period."""


def periodicity(waves: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """For each column, which must have a mean of zero: how well it repeats, up to 1, and its period in seconds.

    This is the first high peak of the normalised square difference function (McLeod and Wyvill, "A smarter way to
    find pitch") after that has been negative. A wave with no such peak scores 0.
    """
    size, finer = len(waves), ceil(LAGS_HZ / rate_hz)
    lags = np.arange(int((1 - MIN_OVERLAP) * size * finer) + 1)
    power = abs(np.fft.rfft(waves, 2 * size, axis=0)) ** 2
    power[-1] /= min(finer, 2)  # Padding would count the line at half the sample rate twice.
    products = finer * np.fft.irfft(power, 2 * size * finer, axis=0)[: lags.size]
    energy = np.cumsum(waves**2 + waves[::-1] ** 2, axis=0)[size - 1 - lags // finer]
    similarity = 2 * products / (energy + np.finfo(float).tiny)
    similarity *= np.logical_or.accumulate(similarity < 0, axis=0)
    high = similarity > np.maximum(NEAR_HIGHEST * similarity.max(axis=0), 0)
    first_peak = np.where(np.cumsum(np.diff(high, axis=0, prepend=False), axis=0) == 1, similarity, 0)
    return np.minimum(first_peak.max(axis=0), 1), first_peak.argmax(axis=0) / (finer * rate_hz)
