"""Whether there is a pulse in a run of spectra, and at what rate.

After Sato, Katoh, Kishino and Fukui, "Estimation of sleep rhythm using the infrared images of facial area", who take
the highest bin of a Hann-windowed FFT every 30 s. Departures: the window is 10 s and moves every second, the peak is
placed between bins, and it counts only if it stands further above its surroundings than noise would.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.core.settings.pulse import PulseSettings
from sleepmon.dsp.pulse.grid import GRID_HZ
from sleepmon.dsp.pulse.spectrum import (
    FREQUENCIES_HZ,
    STEP_HZ,
    allowed_band,
    floor_of,
    harmonic_coherence,
    peak_frequency_hz,
)
from sleepmon.dsp.robust import upper_median

SPANS = (1, 4, 10, 24)
"""How many spectra are averaged. A weak pulse needs many, and a strong one should not have to wait."""
NEEDED = ((6, 8, 10, 13, 19, 33), (60, 50, 40, 24, 13, 7.5))
"""Seconds of signal, and the prominence that starts a rate: clear of the most that hours of simulated noise reach."""
KEEP_MARGIN = 0.45
"""A rate already shown goes on with this share of that prominence."""
SUSPECT_MARGIN = 0.35
"""From this share on, a sensor should ask whether something else makes the peak."""
COHERENT_MARGIN = 0.2
COHERENT = 0.85
COHERENT_WINDOW_S = 7.5
"""A varying rate smears its peak. So `COHERENT_MARGIN` is enough if the harmonics are this coherent for this long.

Simulated noise with such a peak reaches a coherence of 0.65.
"""
SLOW_PENALTY = ((0.7, 0.9), (1.6, 1.0))
"""Frequencies, and how much more a peak needs there: few bins lie below it, and movement lives among them."""
HARMONIC_NOISE = 3.0
MAX_HARMONIC_GAIN = 1.5
"""What a peak's second and third harmonics have over noise is added to it, up to this many times its own."""
FLOOR_SPECTRA = 90
"""The noise floor is remembered over about this many, so that a chance dip in it makes no peak."""
MEAN_OVER_GEOMETRIC = 1.78
"""For the power of noise at one frequency."""
RECENT_PROMINENCE = (2.5, 5.0)
"""The last few spectra must show the peak too: the first keeps a weak pulse, the second keeps or starts any."""
RESUME_PROMINENCE = 8.0
"""And they need this much to bring back a rate that has just gone blank."""
CLEAR_PROMINENCE = 10.0
"""Under this, noise pulls the latest peak about, so the rate is read from a longer span."""
MAX_MISSES = 2
"""A peak that this many spectra in a row have lacked, may have ended."""
ENDED_PROMINENCE = 4.5
"""What is left of it then: too little to start a rate, but enough to keep one if it has only grown weaker."""
FUNDAMENTAL_SHARE = 0.02
"""The least power of a pulse's own rate, over that of its strongest harmonic."""
DOUBTFUL_PROMINENCE = 3.0
"""With this much at half or a third of a peak, and not enough to be sure, the rate could be either."""

_PENALTY = np.interp(FREQUENCIES_HZ, *SLOW_PENALTY)
_HARMONICS = np.minimum(np.outer((2, 3), np.arange(1, FREQUENCIES_HZ.size + 1)) - 1, FREQUENCIES_HZ.size)


class Peak(NamedTuple):
    frequency_hz: float
    margin: float
    """Its prominence over what starts a rate."""
    height: float
    """Half the usual amplitude of the wave's changes at that frequency."""
    noise: float
    """The variance that they would have if all noise were like that about the peak."""


class PulseFinder:
    """Gathers a spectrum a second, and finds the pulse in them."""

    def __init__(self, settings: PulseSettings) -> None:
        self._limits_hz = settings.min_rate / 60, settings.max_rate / 60
        self._allowed = allowed_band(settings)
        self.forget()

    def forget(self) -> None:
        self._spectra: deque[Floats] = deque(maxlen=SPANS[-1])
        self._unscaled: deque[Floats] = deque(maxlen=SPANS[-1])
        self._seconds: deque[float] = deque(maxlen=SPANS[-1])
        self._long_term_log, self._count = np.zeros(FREQUENCIES_HZ.size), 0
        self._misses = 0

    def add(self, steps: Floats, power: Floats, seconds: float) -> None:
        """Take the changes and the spectrum of the latest window, which holds `seconds` of signal."""
        # Scaled by its noise, a window full of movement counts no more than a quiet one.
        self._spectra.appendleft(power / upper_median(power[self._allowed]))
        self._unscaled.appendleft(power)
        self._seconds.appendleft(seconds)
        self._count = min(self._count + 1, FLOOR_SPECTRA)
        self._long_term_log += (np.log(self._spectra[0]) - self._long_term_log) / self._count
        self._update_margins()
        best = int(np.argmax(self._margin * self._allowed))
        nearly = seconds >= COHERENT_WINDOW_S and COHERENT_MARGIN <= self._margin[best] < 1
        if nearly and harmonic_coherence(steps, FREQUENCIES_HZ[best]) >= COHERENT:
            self._margin[best] = 1

    def _update_margins(self) -> None:
        """At each frequency, the best that any span does against what it needs."""
        counts = np.minimum(SPANS, len(self._spectra))
        self._means = np.cumsum(self._spectra, axis=0)[counts - 1] / counts[:, None]
        floors = floor_of(np.vstack([self._means, np.exp(self._long_term_log)]))
        self._recent_floor = floors[1]
        self._long_term_floor = floors[-1] * MEAN_OVER_GEOMETRIC ** min((self._count - 1) / SPANS[-1], 1)
        self._prominences = self._means / np.maximum(floors[:-1], self._long_term_floor)
        spanned_s = np.cumsum(self._seconds)[counts - 1] / counts + counts - 1
        needed = np.interp(spanned_s, *NEEDED)[:, None] * _PENALTY
        self._margin = (_with_harmonics(self._prominences) / needed).max(axis=0)

    def suspect_hz(self) -> float | None:
        """The rhythm nearest to passing for a pulse, if any is near."""
        index = int(np.argmax(self._margin * self._allowed))
        if self._margin[index] < SUSPECT_MARGIN:
            return None
        return peak_frequency_hz(self._means[2], index) or float(FREQUENCIES_HZ[index])

    def find(self, shown_hz: float | None = None, *, lapsed: bool = False) -> Peak | None:
        """The pulse up to the last spectrum, if there is evidence of one.

        `shown_hz` needs less: it is on display, or was a moment ago and has `lapsed`.
        """
        shown = _near(shown_hz) if shown_hz else np.zeros_like(self._allowed)
        passing = self._allowed & (self._margin >= np.where(shown, KEEP_MARGIN, 1))
        if not passing.any():
            return None
        strongest = int(np.argmax(self._means[2] / FREQUENCIES_HZ * passing))
        around = _near(FREQUENCIES_HZ[strongest])
        margin, recent = float(self._margin[around].max()), (self._means[1] / self._recent_floor)[around].max()
        self._misses = self._misses + 1 if recent < RECENT_PROMINENCE[0] else 0
        if self._misses >= MAX_MISSES:
            self._discount()
        if recent < np.clip(margin * RECENT_PROMINENCE[0], *RECENT_PROMINENCE):
            return None
        if lapsed and margin < 1 and recent < RESUME_PROMINENCE:
            return None
        centre = self._fundamental(strongest, shown)
        if centre is None or (not shown[centre] and recent < RECENT_PROMINENCE[1]):
            return None
        power = self._means[1 if recent >= CLEAR_PROMINENCE else 2]
        index = int(np.argmax(power * _near(FREQUENCIES_HZ[centre])))
        # With the tilt taken out again, the peak is even about its centre.
        frequency_hz = peak_frequency_hz(power * FREQUENCIES_HZ, index)
        if frequency_hz is None or not self._limits_hz[0] <= frequency_hz <= self._limits_hz[1]:
            return None
        return Peak(frequency_hz, margin, *self._height_and_noise(index))

    def _fundamental(self, peak: int, shown: np.ndarray) -> int | None:
        """A sharp beat can put more into a harmonic than into its own rate. None while that is in doubt."""
        in_doubt = False
        for harmonic in (3, 2):
            there = self._allowed & (abs(FREQUENCIES_HZ - FREQUENCIES_HZ[peak] / harmonic) <= STEP_HZ)
            index = int(np.argmax(self._means[2] * there))
            if not there.any() or self._means[2, index] < FUNDAMENTAL_SHARE * self._means[2, peak]:
                continue
            if shown[index] or self._margin[index] >= (MAX_HARMONIC_GAIN + 1) * (1 if shown[peak] else KEEP_MARGIN):
                return index
            in_doubt |= self._prominences[2, index] >= DOUBTFUL_PROMINENCE
        return None if in_doubt and not shown[peak] else peak

    def _discount(self) -> None:
        """Clip the stored spectra, so that a pulse that has ended cannot lift a chance peak of noise into a rate."""
        limit = ENDED_PROMINENCE * self._long_term_floor
        for spectrum in self._spectra:
            np.minimum(spectrum, limit, out=spectrum)

    def _height_and_noise(self, index: int) -> tuple[float, float]:
        powers, middle = np.array(self._unscaled), len(self._unscaled) // 2
        # A window that was louder than the latest throughout held movement, not a larger pulse.
        levels = np.sort(powers[:, self._allowed])[:, self._allowed.sum() // 2]
        powers *= np.minimum(levels[0] / levels, 1)[:, None]
        peaks, floors = powers[:, _near(FREQUENCIES_HZ[index])].max(axis=1), floor_of(powers)[:, index]
        peak, floor = np.sort([peaks, floors])[:, middle] * FREQUENCIES_HZ[index]
        # Under a Hann window, the squared amplitude of white noise is 6 times its variance over its length.
        return np.sqrt(max(peak - floor, 0)) / 2, floor * self._seconds[middle] * GRID_HZ / 6


def _with_harmonics(prominences: Floats) -> Floats:
    """A beat is sharper than a sine, and a hump of noise is not."""
    excess = np.zeros((len(prominences), FREQUENCIES_HZ.size + 1))
    excess[:, :-1] = np.maximum(prominences - HARMONIC_NOISE, 0)
    return prominences + np.minimum(excess[:, _HARMONICS].sum(axis=1), MAX_HARMONIC_GAIN * prominences)


def _near(frequency_hz: float) -> np.ndarray:
    """Where the same pulse may be a few seconds later."""
    return abs(FREQUENCIES_HZ - frequency_hz) <= max(0.12 * frequency_hz, 0.12)
