"""Unstable breathing, by how far its spectrum is from this sleeper's normal one.

After Nakai, Watanabe, Miyake, Takada, Yamashita, Shinmori and Ishihara, "Automatic respiration monitoring system by
time-varying image analysis", section 2.3: the Mahalanobis distance of the Hamming-windowed spectrum of 64 points at
10 Hz. Departures:

- The normal is learned from the sleeper as the night goes on, not from a recording known to be normal.
- The spectrum is taken once a breath, not once a frame, so that its phase in the window hardly varies.
- It holds amplitudes over the baseline amplitude, not powers, so it does not depend on the sensor's scale.
- Bins above 2.5 Hz, which hold only noise, are left out, and the covariance has a floor: otherwise very regular
  breathing would make the least change look large.
"""

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.dsp.spectra import spectrum_matrix

POINTS = 64
BINS = 16
BATCH = 16
"""The normal is renewed after this many breaths."""
MEMORY = 288
"""The spectra it is learned from. The paper used 281."""
MIN_DEVIATION = 0.02
"""The floor of each bin's standard deviation, as a share of the baseline amplitude."""

_TRANSFORM = 2 * spectrum_matrix(np.hamming(POINTS), POINTS)[1 : BINS + 1]
"""It gives the peak-to-peak size of the sine in each bin."""


class Stability:
    """Learns from every spectrum, but takes an odd one only part of the way, so a lasting change becomes normal."""

    def __init__(self, limit: float) -> None:
        self._limit = limit
        self._spectra = np.empty((MEMORY, BINS))
        self._count = 0
        self._mean: Floats = np.zeros(BINS)
        self._inverse: Floats = np.zeros((BINS, BINS))

    def is_unstable(self, points: Floats, amplitude: float) -> bool:
        """Judge the latest `POINTS` samples, and learn from them. Nothing is unstable until a normal is known."""
        offset = np.abs(_TRANSFORM.dot(points)) / amplitude - self._mean
        distance = (float(offset.dot(self._inverse).dot(offset)) / BINS) ** 0.5
        unstable = distance > self._limit
        self._spectra[self._count % MEMORY] = self._mean + (offset * (self._limit / distance) if unstable else offset)
        self._count += 1
        if self._count % BATCH == 0:
            self._renew()
        return unstable

    def _renew(self) -> None:
        spectra = self._spectra[: self._count]
        self._mean = spectra.mean(axis=0)
        offsets = spectra - self._mean
        self._inverse = np.linalg.inv(offsets.T @ offsets / len(spectra) + MIN_DEVIATION**2 * np.eye(BINS))
