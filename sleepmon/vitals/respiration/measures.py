"""The named measures of a breath candidate."""

from bisect import bisect_left
from functools import lru_cache
from itertools import filterfalse
from math import inf, isnan, nan

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from sleepmon.core.samples import Floats
from sleepmon.dsp.peaks import peak_to_peak
from sleepmon.dsp.robust import upper_median
from sleepmon.dsp.spectra import cycle_concordance, hann, spectrum_matrix
from sleepmon.vitals.respiration.baseline import Baseline
from sleepmon.vitals.respiration.detector import BreathCandidate, Window
from sleepmon.vitals.respiration.trace import ABDOMEN, CHEST, FLOW, GRID_HZ

CYCLES = 8
"""Periodicity is measured over this many cycles."""
PARADOX = 0.5
"""Chest and abdomen oppose each other when their sum moves less than this share of what they move apart."""
HIGHEST_NOISE = 6.0
"""The highest line in a short spectrum of white noise has about this many times the median power."""
SLOW_HZ = 2.5
"""A source this slow has too few samples in a breath to tell noise by its roughness."""
_TINY = 1e-300
_CYCLE_SUMS = np.array([np.arange(CYCLES) < 3, np.ones(CYCLES)])
"""Its rows add up the last three cycles, which give the period, and all of them."""


class Measures(Struct, frozen=True):
    """All but `period_s` and `effort` are free of the signal's units. A ratio to a baseline is 1 without one."""

    size: float
    """The amplitude over the baseline's."""
    snr: float
    """The signal-to-noise ratio: the amplitude over the root mean square of what the low-pass filter removed."""
    smoothness: float
    """The amplitude over twice the standard deviation of the noise, which tells a breath from a random walk."""
    cardiac: float
    """The amplitude of the cardiogenic artifact over this one."""
    source_hz: float
    """The source's own sample rate, up to `GRID_HZ`. A slow source looks smooth, whatever it measures."""
    symmetry: float
    """The lesser of the rise and the fall, over the amplitude. A step has none."""
    is_spike: bool
    """Less than half of the amplitude survives a median filter."""
    periodicity: list[float]
    """How well each cycle repeats the one before, from -1 to 1, the latest first."""
    steadiness: float
    """The same over all of the cycles at one fixed period, which finds a rhythm deep in noise."""
    period_s: float
    effort: float
    """The range of the belts, where the breathing comes from airflow. Otherwise NaN."""
    effort_size: float
    """That over the effort of the deep breaths."""
    paradox: bool
    """Chest and abdomen move against each other, and no airflow shows a breath in spite of it."""
    moved: bool
    """The sleeper has moved since the baseline was learned, so the scale may have changed."""
    waited_s: float
    """The time since the last believable breath, movement or gap."""
    deep_size: float
    """The amplitude over that of the deep breaths."""
    pauses: int
    """The pauses of the last few minutes. One obstruction makes the next far likelier."""
    worn: bool
    """The sensor is on the body. Any other feels the room too."""

    @property
    def returning_size(self) -> float:
        """The size, less any part that does not come back as a breath does. A step has none."""
        return self.size * min(max(4 * self.symmetry, 0), 1) ** 2

    @property
    def over_noise(self) -> float:
        """The smoothness for a second of samples, or infinity if the source is too slow to show its noise."""
        return self.smoothness * self.source_hz**0.5 if self.source_hz > SLOW_HZ else inf

    @property
    def noise_is_smooth(self) -> bool:
        """The room's movements, and any noise from a slow source, have the form of breaths."""
        return not self.worn or self.source_hz <= SLOW_HZ

    @property
    def is_full(self) -> bool:
        """It is at least half a breath, and far above the noise."""
        return self.returning_size > 0.5 and self.over_noise > 32


def measure(window: Window, n: int, baseline: Baseline, waited_s: float, *, worn: bool) -> Measures:
    """The measures of candidate number `n`."""
    candidate = start, peak, end, amplitude = window.candidate(n)
    spacing = max(round(window.spacing(n)), 4)
    span = slice(max(min(start, peak - spacing), 0), end + 1)
    residual = window.raw[span] - window.low_passed[span]
    concordance = cycle_concordance(window.wave[: peak + spacing // 2], spacing, spacing // 4, CYCLES)
    recent, overall = _CYCLE_SUMS.dot(concordance.T)
    period_s = (spacing - spacing // 4 + int(recent.argmax())) / GRID_HZ
    effort, paradox = _efforts(window, candidate)
    return Measures(
        size=amplitude / (baseline.amplitude or amplitude),
        snr=amplitude / ((float(residual.dot(residual)) / residual.size) ** 0.5 + _TINY),
        smoothness=amplitude / (2 * window.noise_sd + _TINY),
        cardiac=baseline.cardiac / amplitude,
        source_hz=window.source_hz,
        symmetry=window.excursion(n) / amplitude,
        is_spike=window.median_amplitude(candidate, window.half_width // 2 + 1) < amplitude / 2,
        periodicity=concordance.max(axis=0).tolist(),
        steadiness=overall.item(overall.argmax()) / CYCLES,
        period_s=period_s,
        effort=effort,
        effort_size=effort / baseline.effort if effort > 0 and baseline.effort else 1.0,
        paradox=paradox,
        moved=baseline.moved,
        waited_s=waited_s,
        pauses=baseline.recent_pauses(window.time_s(peak)),
        deep_size=amplitude / (baseline.deep or amplitude),
        worn=worn,
    )


def cardiac_amplitude(values: Floats, above_hz: float) -> float:
    """The peak-to-peak size of the strongest rhythm that is too fast to be breathing, less what noise gives it."""
    frequencies_hz, transform = _spectrum_of(values.size)
    amplitudes = np.abs(transform[bisect_left(frequencies_hz, min(above_hz, GRID_HZ / 4)) :].dot(values))
    # Only a peak counts, so that the skirt of quick breathing is not taken for the heart.
    peaks = amplitudes[1:] * (amplitudes[1:] > amplitudes[:-1])
    return 2 * max(peaks.item(peaks.argmax()) ** 2 - HIGHEST_NOISE * upper_median(amplitudes) ** 2, 0) ** 0.5


@lru_cache(maxsize=16)
def _spectrum_of(size: int) -> tuple[list[float], NDArray[np.complex128]]:
    """The frequencies and the transform for so many samples, padded to twice their length."""
    return [line * (GRID_HZ / (2 * size)) for line in range(size + 1)], spectrum_matrix(hann(size), 2 * size)


def _efforts(window: Window, candidate: BreathCandidate) -> tuple[float, bool]:
    """The effort behind airflow, or else whether chest and abdomen move against each other."""
    start, peak, end, _ = candidate
    known = [row for row in (CHEST, ABDOMEN) if not isnan(window.samples.item(row, end))]
    if not isnan(window.samples.item(FLOW, peak)):
        ranges = [peak_to_peak(window.samples[row, start : end + 1]) for row in known]
        return sum(filterfalse(isnan, ranges)) or nan, False
    if len(known) < 2:
        return nan, False
    belts = window.samples[CHEST : ABDOMEN + 1, start : end + 1]
    # Changes over half the rise are compared, which leaves drift out.
    lag = (peak - start) // 2 + 1
    changes = belts[:, lag:] - belts[:, :-lag]
    (chest, both), (_, abdomen) = (changes @ changes.T).tolist()
    return nan, chest + abdomen + 2 * both < PARADOX**2 * (chest**0.5 + abdomen**0.5) ** 2
