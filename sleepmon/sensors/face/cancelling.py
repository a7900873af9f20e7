"""Removes from the pulse wave what follows the ambient light or the head's movement.

This is noise cancelling with reference inputs (Widrow and others, "Adaptive Noise Cancelling: Principles and
Applications"), fitted afresh to each window in the frequency domain. Every reference holds a little of the pulse, so
the fits give spectral peaks little weight. Waves are passed as their steps: the changes from frame to frame.
"""

import numpy as np
from numpy.typing import NDArray

from sleepmon.core.samples import Floats
from sleepmon.dsp.robust import upper_median
from sleepmon.dsp.spectra import band_spectrum, hann

LIGHT_BAND_HZ = (0.4, 3.0)
"""The light is fitted over the pulse band, and over the noise below it that a slow pulse is compared with."""
MAX_LIGHT_GAIN = 2.0
"""A lamp may flicker this many times as deeply on the face as around it, and still be subtracted."""
PEAK_RATIO = 2.5
"""A bin of the spectrum that is this many times the median is a peak."""
MOTION_BAND_HZ = (0.3, 4.0)
"""Movement is fitted over a wider band, because it has more coefficients."""
BINS_PER_COEFFICIENT = 3
"""With fewer bins than this for each coefficient, the fit would follow the noise."""
RIDGE = 0.2
"""The ridge penalty on each reference's coefficient, as a share of its whole power.

That power includes the peaks, so a reference that holds little but the pulse is hardly used.
"""
ROUNDS = 3


def without_light(times: Floats, steps: Floats, light: Floats) -> Floats:
    """Subtract what follows the light around the face: a lamp, the camera's gain, or the encoder's rounding.

    A peak too deep to come from the light is left out of the fit, or the faint pulse of the neck would cancel the
    pulse.
    """
    own, around = _spectra(times, np.array([steps, light]), hann(times.size), LIGHT_BAND_HZ)
    if not own.size:
        return steps
    around *= abs(own) <= np.maximum(MAX_LIGHT_GAIN * abs(around), PEAK_RATIO * upper_median(abs(own)))
    gain = np.vdot(around, own).real / (np.vdot(around, around).real + 1e-24)
    return steps - min(max(gain, 0), MAX_LIGHT_GAIN) * light


def motion_artifact(times: Floats, steps: Floats, references: Floats) -> Floats:
    """The part of the steps that follows the references, each of which is a row that measures movement.

    It is a robust regression on the spectrum, by iteratively reweighted least squares with Cauchy weights.
    """
    spectra = _spectra(times, np.vstack([steps, references]), np.sqrt(hann(times.size)), MOTION_BAND_HZ)
    own, others = spectra[0], spectra[1:]
    if own.size < BINS_PER_COEFFICIENT * len(others):
        return np.zeros(times.size)
    gains, ridge = np.zeros(len(others)), np.diag(RIDGE * (abs(others) ** 2).sum(axis=1) + 1e-30)
    for _ in range(ROUNDS):
        residual = abs(own - gains @ others) ** 2
        weighted = others.conj() / (1 + residual / (2 * upper_median(residual) + 1e-30))
        gains = np.linalg.solve((weighted @ others.T).real + ridge, (weighted @ own).real)
    return gains @ references


def _spectra(times: Floats, rows: Floats, taper: Floats, band_hz: tuple[float, float]) -> NDArray[np.complex128]:
    """The spectrum within a band, tilted so that pink noise is flat, as in the search for the pulse's peak."""
    return band_spectrum(times, (rows - rows.mean(axis=1, keepdims=True)) * taper, band_hz, tilt=0.5)
