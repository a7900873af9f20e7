"""The pulse rate from the spectrum of a wave, and whether there is a pulse in it at all.

After Sato, Katoh, Kishino and Fukui, "Estimation of sleep rhythm using the infrared images of facial area", who take
the highest bin of a Hann-windowed FFT every 30 s. Departures: the window is 10 s and moves every second, the peak is
placed between bins, and it counts only if it stands further above its surroundings than noise would.
"""

from collections import deque
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sleepmon.samples import Floats
from sleepmon.vitals.pulse.grid import GRID_HZ
from sleepmon.vitals.pulse.settings import PulseSettings

WINDOW_S = 10
"""Short enough that a pulse which swings with breathing is still one peak."""
LEAST_WINDOW_S = 5.8
FFT_SIZE = 512
STEP_HZ = GRID_HZ / FFT_SIZE
FREQUENCIES_HZ = np.arange(1, round(5 / STEP_HZ)) * STEP_HZ
BAND = slice(1, FREQUENCIES_HZ.size + 1)
LOBE_HZ = 0.24
"""Half the width of a pulse's peak: that of the window, and a little for the heart's own variation."""
SIDE_HZ = 0.6
WIDE_HZ = 1.3
SPANS = (1, 4, 10, 24)
"""How many spectra are averaged. A weak pulse needs many, and a strong one should not have to wait."""
NEEDED = ((6, 8, 10, 13, 19, 33), (60, 42, 32, 20, 11, 6.5))
"""Seconds of signal, and the prominence that starts a rate: clear of the most that simulated noise reaches."""
KEEP_SHARE = 0.45
"""A rate already shown goes on with this share of that prominence."""
RECENT_PROMINENCE = 2.0
"""The latest spectra must show the peak too, so that a pulse that has ended is not read from the average."""
FADED_SHARE = 0.1
"""Nor may the peak have fallen to this share of its mean power."""
FUNDAMENTAL_PROMINENCE = 3.0


class Peak(NamedTuple):
    frequency_hz: float
    margin: float
    """Its prominence over what starts a rate."""


def _averager(inside: np.ndarray) -> Floats:
    return inside / np.maximum(inside.sum(axis=1, keepdims=True), 1)


_OFFSETS_HZ = FREQUENCIES_HZ[None, :] - FREQUENCIES_HZ[:, None]
_UNDER_HARMONIC = FREQUENCIES_HZ[None, :] < np.maximum(2 * FREQUENCIES_HZ - LOBE_HZ, FREQUENCIES_HZ + 0.3)[:, None]
_OVER_BREATHING = FREQUENCIES_HZ[None, :] > 0.42 * FREQUENCIES_HZ[:, None]
_BELOW = _averager((_OFFSETS_HZ < -LOBE_HZ) & (_OFFSETS_HZ > -SIDE_HZ) & (_OVER_BREATHING | (_OFFSETS_HZ > -0.36)))
_ABOVE = _averager((_OFFSETS_HZ > LOBE_HZ) & (_OFFSETS_HZ < SIDE_HZ) & _UNDER_HARMONIC)
_AROUND = _averager((abs(_OFFSETS_HZ) > LOBE_HZ) & (abs(_OFFSETS_HZ) < WIDE_HZ))


@lru_cache(maxsize=8)
def _hann(size: int) -> Floats:
    return np.hanning(size)


def power_of(steps: Floats) -> Floats:
    """Hann-windowed power at `FREQUENCIES_HZ`, along the last axis, of waves given as their changes at `GRID_HZ`.

    It is tilted so that pink noise is flat, which lies midway between the noises met in practice.
    """
    centred = steps - steps.mean(axis=-1, keepdims=True)
    lines = np.fft.rfft(centred * _hann(steps.shape[-1]), FFT_SIZE)[..., BAND]
    return (lines.real**2 + lines.imag**2) / FREQUENCIES_HZ + np.finfo(float).tiny


def prominence_of(power: Floats) -> Floats:
    """Power over the highest of three noise floors: just below, just above, and all around.

    Taking the highest keeps a slope or an edge in the noise, of whatever colour, from passing for a peak.
    """
    floor = np.maximum(power @ _BELOW.T, power @ _ABOVE.T)
    return power / np.maximum(floor, np.exp(np.log(power) @ _AROUND.T))


def allowed_band(settings: PulseSettings) -> np.ndarray:
    """Which of `FREQUENCIES_HZ` may be a pulse."""
    low_hz, high_hz = settings.min_rate / 60 - STEP_HZ / 2, settings.max_rate / 60 + STEP_HZ / 2
    return (low_hz <= FREQUENCIES_HZ) & (high_hz >= FREQUENCIES_HZ)


class PeakFinder:
    """Gathers a spectrum a second, and finds the pulse in them."""

    def __init__(self, settings: PulseSettings) -> None:
        self._limits_hz = settings.min_rate / 60, settings.max_rate / 60
        self._allowed = allowed_band(settings)
        self._spectra: deque[Floats] = deque(maxlen=SPANS[-1])
        self._levels: deque[float] = deque(maxlen=SPANS[-1])
        self._seconds: deque[float] = deque(maxlen=SPANS[-1])

    def forget(self) -> None:
        for history in (self._spectra, self._levels, self._seconds):
            history.clear()

    def add(self, power: Floats, seconds: float) -> None:
        """Take the latest window, which holds `seconds` of signal. A loud window counts no more than a quiet one."""
        level = float(power[self._allowed].mean())
        self._spectra.appendleft(power / level)
        self._levels.appendleft(level)
        self._seconds.appendleft(seconds)

    def find(self, shown_hz: float | None = None, least_margin: float = 1.0) -> Peak | None:
        """The pulse, if there is evidence of one. `shown_hz` is the rate on display, which needs less."""
        spectra = np.array(self._spectra)
        counts = np.minimum(SPANS, len(spectra))
        means = np.cumsum(spectra, axis=0)[counts - 1] / counts[:, None]
        prominences = prominence_of(means)
        seconds = np.cumsum(self._seconds)[counts - 1] / counts + counts - 1
        margins = prominences / np.interp(seconds, *NEEDED)[:, None]
        # The short spans give noise many chances, so once the long ones are there they only keep a rate going.
        margin = margins[counts >= min(len(spectra), SPANS[2])].max(axis=0)
        passing = margin >= least_margin
        if shown_hz is not None:
            margin = np.where(_near(shown_hz), margins.max(axis=0), margin)
            passing |= _near(shown_hz) & (margin >= KEEP_SHARE)
        if not (passing & self._allowed).any():
            return None
        strongest = int(np.argmax(means[2] / FREQUENCIES_HZ * (passing & self._allowed)))
        centre_hz = self._fundamental_hz(FREQUENCIES_HZ[strongest], means[2], prominences[2])
        index = int(np.argmax(means[1] * _near(centre_hz)))
        frequency_hz = _summit_hz(means[1] / FREQUENCIES_HZ, index)
        if frequency_hz is None or not self._limits_hz[0] <= frequency_hz <= self._limits_hz[1]:
            return None
        if prominences[1, index] < RECENT_PROMINENCE or self._has_faded(spectra[:, _near(frequency_hz)]):
            return None
        return Peak(frequency_hz, float(margin[_near(FREQUENCIES_HZ[strongest])].max()))

    def _fundamental_hz(self, peak_hz: float, power: Floats, prominence: Floats) -> float:
        """A sharp beat can put more into a harmonic than into its own rate."""
        for harmonic in (3, 2):
            there = abs(FREQUENCIES_HZ - peak_hz / harmonic) <= STEP_HZ
            strong = power[there].max() > 0.02 * power[_near(peak_hz)].max()
            if strong and self._allowed[there].any() and prominence[there].max() >= FUNDAMENTAL_PROMINENCE:
                return peak_hz / harmonic
        return peak_hz

    def _has_faded(self, peaks: Floats) -> bool:
        powers = peaks.max(axis=1) * np.array(self._levels)
        return bool(powers[0] < FADED_SHARE * np.sort(powers)[powers.size // 2])


def _near(frequency_hz: float) -> np.ndarray:
    """Where the same pulse may be a few seconds later."""
    return abs(FREQUENCIES_HZ - frequency_hz) <= max(0.12 * frequency_hz, 0.12)


def _summit_hz(power: Floats, index: int) -> float | None:
    """The top of a parabola through the log power about a bin; None on a slope."""
    index = min(max(index, 2), power.size - 3)
    index += int(np.argmax(power[index - 1 : index + 2])) - 1
    below, at, above = np.log(power[index - 1 : index + 2])
    if at <= below or at <= above:
        return None
    return float(FREQUENCIES_HZ[index] + STEP_HZ * (above - below) / (2 * (2 * at - above - below)))
