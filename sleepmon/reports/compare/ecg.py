"""Detecting R peaks in an ECG.

Like Pan and Tompkins' detector, it thresholds the energy in the band of the QRS complex. The whole recording is
available, so the filter is zero-phase and the threshold follows the beats on both sides.
"""

import numpy as np

from sleepmon.core.samples import Floats

MIN_RATE_HZ = 50
BAND_HZ = (8, 22)
"""This band lies above most of the T wave, and below mains hum and most muscle noise."""
QRS_S = 0.1
REFRACTORY_S = 0.22
"""No heart beats faster than 270 a minute."""
MAX_RR_S = 2.0
THRESHOLD = 0.25
"""A peak must reach this share of the energy of the beats nearby."""
MIN_SNR = 12
"""The least ratio of a beat's energy to that between beats. Noise alone reaches about 7."""
SEGMENT_S, MARGIN_S = 60.0, 3.0


class RPeakFinder:
    """Takes an ECG in blocks, and buffers only about a minute of it beyond the current block."""

    def __init__(self) -> None:
        self._times, self._values = np.empty(0), np.empty(0)
        self._done_s = -np.inf
        self._peaks = [np.empty(0)]

    def feed(self, times: Floats, values: Floats) -> None:
        known = np.isfinite(values)
        self._times, self._values = np.append(self._times, times[known]), np.append(self._values, values[known])
        if self._times.size and self._times[-1] - self._times[0] >= SEGMENT_S:
            self._search(self._times[-1] - MARGIN_S)

    def finish(self) -> Floats:
        self._search(np.inf)
        return np.concatenate(self._peaks)

    def _search(self, until_s: float) -> None:
        gaps = np.flatnonzero(np.diff(self._times) > MAX_RR_S / 4) + 1
        for times, values in zip(np.split(self._times, gaps), np.split(self._values, gaps), strict=True):
            peaks = _r_peaks(times, values)
            self._peaks.append(peaks[(peaks > self._done_s) & (peaks <= until_s)])
        kept = self._times > until_s - MARGIN_S
        self._times, self._values, self._done_s = self._times[kept], self._values[kept], until_s


def _r_peaks(times: Floats, values: Floats) -> Floats:
    from scipy import ndimage, signal

    if times.size < MIN_RATE_HZ * MAX_RR_S or (rate_hz := (times.size - 1) / np.ptp(times)) < 0.98 * MIN_RATE_HZ:
        return np.empty(0)
    even = np.linspace(times[0], times[-1], times.size)
    wave = np.interp(even, times, values - values[0])
    band = signal.sosfiltfilt(signal.butter(2, BAND_HZ, "bandpass", fs=rate_hz, output="sos"), wave)
    energy = ndimage.gaussian_filter1d(band**2, QRS_S * rate_hz / 3)
    width = min(round(MAX_RR_S * rate_hz), energy.size)
    windows = energy[: energy.size // width * width].reshape(-1, width)
    beat, noise = (
        ndimage.median_filter(each, 5, mode="mirror") for each in (windows.max(1), np.percentile(windows, 25, 1))
    )
    peaks, _ = signal.find_peaks(energy, distance=REFRACTORY_S * rate_hz)
    window = np.minimum(peaks // width, beat.size - 1)
    clear = (beat > MIN_SNR * noise) & (beat > 1e-9 * np.ptp(wave) ** 2)
    return even[peaks[(energy[peaks] > THRESHOLD * beat[window]) & clear[window]]]
