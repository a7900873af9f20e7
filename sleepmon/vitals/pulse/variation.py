"""How the pulse rate swings, and the breathing that shows in it.

After Itoh, Maeda, Mizutani and Wakatsuki, "Study on Non-contact Pulse Rate Measurement for Breathing Estimation during
Sleeping": the beat-by-beat rate interpolated at 3 Hz, its moving 10 s standard deviation, and its 0.15-0.5 Hz band.
Departures: all three use the past alone, and a breathing rate is read from the band, which the paper left for later.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sleepmon.core.samples import Floats
from sleepmon.dsp.resample import hold_last
from sleepmon.dsp.spectra import amplitude_spectrum

RATE_HZ = 3
DEVIATION_SAMPLES = 10 * RATE_HZ
BAND_HZ = (0.15, 0.5)
BREATHING_SAMPLES = 48 * RATE_HZ
BREATHING_EVERY_S = 3
FFT_SIZE = 256
MIN_KNOWN_SHARE = 0.9
PEAK_HZ = 0.035
"""Half the width of the peak that regular breathing makes."""
MIN_PEAK_SHARE = 0.75
"""Of the power from a little under the band to its top. Jitter in the beat times spreads over all of that."""
MIN_WHOLE_SHARE = 0.2
"""Of all the power. Where slow surges have the rest, the sleeper is having apneas or is awake."""
MIN_SWING = 0.3
"""Beats a minute, as a standard deviation. Rounded beat times make smaller swings that are regular too."""
RECENT_SAMPLES = 6 * RATE_HZ
RECENT_SHARE = 0.5
"""The swing of the last seconds, over that of the window. Under it, the breath may be held."""

_LINES_HZ = np.fft.rfftfreq(FFT_SIZE, 1 / RATE_HZ)
_SEARCHED = (_LINES_HZ > 0.11) & (_LINES_HZ < 0.6)
_SEARCHED_HZ = _LINES_HZ[_SEARCHED]


def _band_taps() -> Floats:
    """The impulse response of a fourth-order Butterworth band-pass, which has died away after 15 s."""
    low, high = BAND_HZ
    s = 1j * _LINES_HZ[1:]
    prototype = (s**2 + low * high) / (s * (high - low))
    taps = np.fft.irfft(np.r_[0, 1 / (prototype**2 + np.sqrt(2) * prototype + 1)])[: 15 * RATE_HZ]
    return taps - taps.mean()


_TAPS = _band_taps()


class Variation:
    """Is fed the beat-by-beat rate, a whole number of seconds at a time."""

    def __init__(self) -> None:
        self._rates = self._band = np.full(BREATHING_SAMPLES, np.nan)
        self._held = np.full(BREATHING_SAMPLES, np.nan)
        self._breathing_rate = np.nan

    def extend(self, seconds: Floats, rates: Floats) -> tuple[Floats, Floats, Floats]:
        """Gives the standard deviation and the band at each sample, and the breathing rate at each second."""
        history = np.concatenate([self._rates, rates])
        held = np.concatenate([self._held, hold_last(rates, self._held[-1])])
        new = slice(-rates.size, None)
        known = np.isfinite(history)
        deviation = sliding_window_view(held, DEVIATION_SAMPLES)[new].std(axis=1)
        deviation[_moving_share(known, DEVIATION_SAMPLES)[new] < MIN_KNOWN_SHARE] = np.nan
        band = np.convolve(held, _TAPS, "valid")[new]
        band[~known[new] | np.isnan(deviation)] = np.nan
        bands = np.concatenate([self._band, band])
        breathing = self._breathing_rates(seconds, held, bands, known)
        self._rates, self._held, self._band = (trace[-BREATHING_SAMPLES:] for trace in (history, held, bands))
        return deviation, band, breathing

    def _breathing_rates(self, seconds: Floats, held: Floats, bands: Floats, known: np.ndarray) -> Floats:
        due = seconds % BREATHING_EVERY_S == 0
        starts = RATE_HZ * (np.flatnonzero(due) + 1)
        found = np.empty(0)
        if starts.size:
            rates, swings = (sliding_window_view(trace, BREATHING_SAMPLES)[starts] for trace in (held, bands))
            complete = _moving_share(known, BREATHING_SAMPLES)[starts] >= MIN_KNOWN_SHARE
            found = np.where(complete & _still_swinging(swings), _clear_peaks(rates), np.nan)
        each_second = np.concatenate([[self._breathing_rate], found])[np.cumsum(due)]
        self._breathing_rate = each_second[-1]
        return each_second


def _moving_share(flags: np.ndarray, size: int) -> Floats:
    totals = np.concatenate([[0], np.cumsum(flags)])
    return (totals[size:] - totals[:-size]) / size


def _still_swinging(swings: Floats) -> np.ndarray:
    power = np.nan_to_num(swings) ** 2
    usual, recent = power.mean(axis=1), power[:, -RECENT_SAMPLES:].mean(axis=1)
    return (usual >= MIN_SWING**2) & (recent >= RECENT_SHARE**2 * usual)


def _clear_peaks(rates: Floats) -> Floats:
    """For each window, the breaths a minute of a peak that holds most of the band's power, or NaN."""
    whole = amplitude_spectrum(np.nan_to_num(rates - rates[:, :1]), RATE_HZ, FFT_SIZE)[1] ** 2 + np.finfo(float).tiny
    power = whole[:, _SEARCHED]
    peak = power * (abs(_SEARCHED_HZ - _SEARCHED_HZ[power.argmax(axis=1), None]) <= PEAK_HZ + 1e-3)
    centre_hz = peak @ _SEARCHED_HZ / peak.sum(axis=1)
    # Beats sample the breathing, so they cannot show any faster than half their own rate.
    highest_hz = np.minimum(BAND_HZ[1], 0.45 * rates[:, -1] / 60)
    clear = peak.sum(axis=1) >= np.maximum(MIN_PEAK_SHARE * power.sum(axis=1), MIN_WHOLE_SHARE * whole.sum(axis=1))
    return np.where(clear & (centre_hz >= BAND_HZ[0]) & (centre_hz <= highest_hz), 60 * centre_hz, np.nan)
