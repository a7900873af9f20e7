"""The mix of blue, green and red that keeps the pulse and cancels the most of everything else.

It starts from the plane of POS (Wang, den Brinker, Stuijk and de Haan, "Algorithmic Principles of Remote PPG").
Departure: POS tunes one weight by a ratio of spreads. Here two are fitted by least squares, while the gain for the
colour of a pulse is held at 1, because a turning head changes both its shading and its shine.
"""

import numpy as np
from numpy.typing import NDArray

from sleepmon.core.samples import Floats

PULSE_BGR = np.array([0.55, 1.0, 0.3])
"""About how deep the pulse is in each colour. It varies with the lamp and the camera."""
BAND_HZ = (0.6, 3.0)
"""What changes at these rates is worth cancelling."""
LOADING = 1.0
"""Only what is this many times the power of the wave is cancelled, or a pulse of another colour would cancel itself."""
BLUE_SHARE = ((0.75, 0.95), (0.5, 0.15))
"""The mean weight of the frames, and how much of what is taken from green is blue rather than red, before the fit.

At rest it is little, because blue is the noisiest channel. In movement, even shares cancel the shine best.
"""

_PULSELESS = np.linalg.svd(PULSE_BGR[None])[2][1:]


def band_lines(
    times: Floats, steps: Floats, band_hz: tuple[float, float] = BAND_HZ, tilt: float = 1
) -> NDArray[np.complex128]:
    """The Fourier lines in a band, along the last axis, of waves given as their changes.

    Each is divided by its frequency to the power `tilt`, so 1 gives the lines of the waves themselves.
    """
    lines_hz = np.arange(times.size // 2 + 1) / max(np.ptp(times), 1)
    band = (lines_hz >= band_hz[0]) & (lines_hz <= band_hz[1])
    return np.fft.rfft(steps)[..., band] / lines_hz[band] ** tilt


def colour_mix(lines: NDArray[np.complex128], calmness: float) -> Floats:
    """The weight of each plane, from its `band_lines` and the mean weight of the frames."""
    blue = np.interp(calmness, *BLUE_SHARE)
    plain = np.array([-blue, 1, blue - 1])
    plain /= plain @ PULSE_BGR
    spread = (lines[:3] @ lines[:3].conj().T).real
    loading = (LOADING * (plain @ spread @ plain) + 1e-20) * np.eye(2)
    shared = _PULSELESS @ spread
    return np.append(plain - np.linalg.solve(shared @ _PULSELESS.T + loading, shared @ plain) @ _PULSELESS, 0)


def without_pulse(gains: Floats) -> Floats:
    """The part of the planes' rise that is the same in all of them, as a lamp's is, with no pulse left in it."""
    return np.broadcast_to((gains[2] - PULSE_BGR[2] * gains[1]) / (1 - PULSE_BGR[2]), gains.shape)
