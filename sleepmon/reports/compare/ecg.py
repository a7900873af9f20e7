"""R peaks in an ECG.

The energy of the band in which the QRS complex lies, as in Pan and Tompkins' detector. The whole recording is at
hand, so the filter runs both ways and the threshold follows the beats on both sides.
"""

import numpy as np

from sleepmon.core.samples import Floats

LEAST_HZ = 50
BAND_HZ = (8, 22)
"""Above most of the T wave, and under the mains and most muscle noise."""
QRS_S = 0.1
REFRACTORY_S = 0.22
"""No heart beats faster than 270 a minute."""
LONGEST_BEAT_S = 2.0
THRESHOLD = 0.25
"""Of the energy of the beats nearby."""
LEAST_CONTRAST = 12
"""Beats over the quiet between them, in energy. Noise alone reaches about 7."""
STRETCH_S, MARGIN_S = 60.0, 3.0


class RPeakFinder:
    """Is fed an ECG in blocks, and holds only about a minute more than one of them."""

    def __init__(self) -> None:
        self._times, self._values = np.empty(0), np.empty(0)
        self._done_s = -np.inf
        self._peaks = [np.empty(0)]

    def feed(self, times: Floats, values: Floats) -> None:
        known = np.isfinite(values)
        self._times, self._values = np.append(self._times, times[known]), np.append(self._values, values[known])
        if self._times.size and self._times[-1] - self._times[0] >= STRETCH_S:
            self._search(self._times[-1] - MARGIN_S)

    def finish(self) -> Floats:
        self._search(np.inf)
        return np.concatenate(self._peaks)

    def _search(self, until_s: float) -> None:
        gaps = np.flatnonzero(np.diff(self._times) > LONGEST_BEAT_S / 4) + 1
        for times, values in zip(np.split(self._times, gaps), np.split(self._values, gaps), strict=True):
            peaks = _r_peaks(times, values)
            self._peaks.append(peaks[(peaks > self._done_s) & (peaks <= until_s)])
        kept = self._times > until_s - MARGIN_S
        self._times, self._values, self._done_s = self._times[kept], self._values[kept], until_s


def _r_peaks(times: Floats, values: Floats) -> Floats:
    from scipy import ndimage, signal

    if times.size < LEAST_HZ * LONGEST_BEAT_S or (rate_hz := (times.size - 1) / np.ptp(times)) < 0.98 * LEAST_HZ:
        return np.empty(0)
    even = np.linspace(times[0], times[-1], times.size)
    wave = np.interp(even, times, values - values[0])
    band = signal.sosfiltfilt(signal.butter(2, BAND_HZ, "bandpass", fs=rate_hz, output="sos"), wave)
    energy = ndimage.gaussian_filter1d(band**2, QRS_S * rate_hz / 3)
    width = min(round(LONGEST_BEAT_S * rate_hz), energy.size)
    pieces = energy[: energy.size // width * width].reshape(-1, width)
    beat, quiet = (
        ndimage.median_filter(each, 5, mode="mirror") for each in (pieces.max(1), np.percentile(pieces, 25, 1))
    )
    peaks, _ = signal.find_peaks(energy, distance=REFRACTORY_S * rate_hz)
    piece = np.minimum(peaks // width, beat.size - 1)
    clear = (beat > LEAST_CONTRAST * quiet) & (beat > 1e-9 * np.ptp(wave) ** 2)
    return even[peaks[(energy[peaks] > THRESHOLD * beat[piece]) & clear[piece]]]
