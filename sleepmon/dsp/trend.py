"""Removing offset and drift."""

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.dsp.filters import smooth


def detrend(values: Floats, degree: int) -> Floats:
    """Each column less the polynomial of this degree that fits it best."""
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, len(values)), degree + 1))[0]
    return values - basis @ (basis.T @ values)


def remove_drift(values: Floats, half_width: int) -> Floats:
    """A zero-phase high-pass filter, whose result starts at 0.

    It subtracts the smoothed slope, not the smoothed level, so a ramp is removed right up to both ends.
    """
    slopes = values[1:] - values[:-1]
    result = np.zeros(values.size)
    np.add.accumulate(slopes - smooth(slopes, half_width), out=result[1:])
    return result
