"""Finds the mix of blue, green and red that keeps the pulse and cancels as much as it can of everything else.

It starts from the plane of POS (Wang, den Brinker, Stuijk and de Haan, "Algorithmic Principles of Remote PPG").
Departure: POS tunes one weight by a ratio of standard deviations. Here two are fitted by least squares, with the gain
for the colour of a pulse held at 1, because a turning head changes both its shading and its specular reflection.
"""

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.dsp.spectra import band_spectrum

PULSE_BGR = np.array([0.55, 1.0, 0.3])
"""The relative depth of the pulse in each colour. It varies with the lamp and the camera."""
BAND_HZ = (0.6, 3.0)
"""The mix minimises the power in this band."""
DIAGONAL_LOADING = 1.0
"""The diagonal loading, in units of the wave's power. Without it, a pulse of another colour would cancel itself."""
BLUE_SHARE = ((0.75, 0.95), (0.5, 0.15))
"""The frames' mean weight, and the share of blue (against red) in what the first guess subtracts from green.

At rest the share is small, because blue is the noisiest channel. In movement, equal shares cancel reflections best.
"""

_PULSELESS = np.linalg.svd(PULSE_BGR[None])[2][1:]


def colour_mix(times: Floats, steps: Floats, stillness: float) -> Floats:
    """The weight of each plane, from a row of steps for each and the frames' mean weight, which is 1 at rest."""
    spectra = band_spectrum(times, steps, BAND_HZ, tilt=1)
    blue = np.interp(stillness, *BLUE_SHARE)
    plain = np.array([-blue, 1, blue - 1])
    plain /= plain @ PULSE_BGR
    covariance = (spectra[:3] @ spectra[:3].conj().T).real
    loading = (DIAGONAL_LOADING * (plain @ covariance @ plain) + 1e-20) * np.eye(2)
    shared = _PULSELESS @ covariance
    return np.append(plain - np.linalg.solve(shared @ _PULSELESS.T + loading, shared @ plain) @ _PULSELESS, 0)


def without_pulse(gains: Floats) -> Floats:
    """The part of the planes' change that is equal in all of them, as a lamp's is, with the pulse removed."""
    return np.broadcast_to((gains[2] - PULSE_BGR[2] * gains[1]) / (1 - PULSE_BGR[2]), gains.shape)
