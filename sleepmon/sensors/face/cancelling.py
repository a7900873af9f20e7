"""Takes out of the wave what follows signals that should hold no pulse.

This is noise cancelling with reference inputs (Widrow and others, "Adaptive Noise Cancelling: Principles and
Applications"), fitted afresh to each window. Every reference echoes the pulse a little, so the fits pass over peaks.
"""

import numpy as np
from numpy.typing import NDArray

from sleepmon.core.samples import Floats
from sleepmon.dsp.robust import upper_median
from sleepmon.dsp.spectra import hann
from sleepmon.sensors.face.colour import band_lines

LIGHT_BAND_HZ = (0.4, 3.0)
"""The light is fitted over the pulse band, and the noise below it that a slow pulse is compared with."""
MOST_LIGHT_GAIN = 2.0
"""How much more a lamp may flicker on the face than around it, and still be subtracted."""
PEAK_RATIO = 2.5
"""A line of the spectrum this many times the median is a peak."""
MOTION_BAND_HZ = (0.3, 4.0)
"""Movement is fitted over a wider band, because it has more weights to fix."""
LINES_A_WEIGHT = 3
"""With fewer lines than this for each weight, a fit would follow chance."""
RIDGE = 0.2
"""This share of each reference's whole power, peaks included, is the penalty on its weight.

So a reference that holds little but an echo of the pulse is hardly used.
"""
ROUNDS = 3


def less_light(times: Floats, steps: Floats, light: Floats) -> Floats:
    """Take out what follows the light around the face: a lamp, the camera's gain, the encoder's rounding.

    A peak too deep to be the light's is left out of the fit, or its faint echo from the neck would cancel the pulse.
    """
    own, around = _lines(times, np.array([steps, light]), hann(times.size), LIGHT_BAND_HZ)
    if not own.size:
        return steps
    around *= abs(own) <= np.maximum(MOST_LIGHT_GAIN * abs(around), PEAK_RATIO * upper_median(abs(own)))
    gain = np.vdot(around, own).real / (np.vdot(around, around).real + 1e-24)
    return steps - min(max(gain, 0), MOST_LIGHT_GAIN) * light


def motion_artifact(times: Floats, steps: Floats, references: Floats) -> Floats:
    """The part of the steps that follows the references, which are rows that measure movement.

    It is a robust regression on the lines of the spectrum, by reweighted least squares with Cauchy's weights.
    """
    lines = _lines(times, np.vstack([steps, references]), np.sqrt(hann(times.size)), MOTION_BAND_HZ)
    own, others = lines[0], lines[1:]
    if own.size < LINES_A_WEIGHT * len(others):
        return np.zeros(times.size)
    gains, ridge = np.zeros(len(others)), np.diag(RIDGE * (abs(others) ** 2).sum(axis=1) + 1e-30)
    for _ in range(ROUNDS):
        left = abs(own - gains @ others) ** 2
        weighted = others.conj() / (1 + left / (2 * upper_median(left) + 1e-30))
        gains = np.linalg.solve((weighted @ others.T).real + ridge, (weighted @ own).real)
    return gains @ references


def _lines(times: Floats, rows: Floats, taper: Floats, band_hz: tuple[float, float]) -> NDArray[np.complex128]:
    """Tilted so that pink noise is flat, as in the search for the peak."""
    return band_lines(times, (rows - rows.mean(axis=1, keepdims=True)) * taper, band_hz, 0.5)
