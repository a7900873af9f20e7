"""The breath detector. It proposes every rise and fall that could be a breath, and judges none of them."""

from bisect import bisect_right
from operator import sub
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.core.settings.breathing import BreathingSettings
from sleepmon.dsp.filters import smooth
from sleepmon.dsp.peaks import peak_to_peak, span_above, turning_points
from sleepmon.dsp.robust import noise_sd
from sleepmon.dsp.trend import remove_drift
from sleepmon.vitals.respiration.trace import BREATHING, GRID_HZ, TIME

HYSTERESIS = 0.22
"""A candidate rises and falls by this share of the wave's recent range, or of the baseline if that is smaller."""
NOISY = 6.0
"""The low-pass filter is narrowed when the wave's range is under this many standard deviations of the noise."""
TOP = 0.15
"""The top of a breath is this share of its height. Its middle times the breath, even if it is clipped or uneven."""


class BreathCandidate(NamedTuple):
    """A trough, a peak, and the lowest point since, as indices into a `Window`."""

    start: int
    peak: int
    end: int
    amplitude: float


class Window:
    """A stretch of a trace that ends at the present, filtered to suit the expected period, and its candidates.

    Nothing is carried from one window to the next, so a candidate in doubt is seen again with more signal after it.
    """

    def __init__(
        self, first: int, samples: Floats, period_s: float, amplitude: float, settings: BreathingSettings
    ) -> None:
        """The period and the amplitude are the baseline's."""
        self.first, self.samples = first, samples
        shortest_s, longest_s = 60 / settings.max_rate, 60 / settings.min_rate
        self.raw: Floats = samples[BREATHING] - samples.item(BREATHING, -1)
        recent = slice(-round(2 * period_s * GRID_HZ), None)
        arrivals = samples[TIME, recent]
        self.source_hz = GRID_HZ * (int(np.count_nonzero(arrivals[1:] != arrivals[:-1])) + 1) / arrivals.size
        """The source's own sample rate, up to `GRID_HZ`."""
        self.noise_sd = noise_sd(self.raw[recent], round(GRID_HZ / self.source_hz))
        # A source with only a few samples in a breath is smooth already, and its breathing looks like noise.
        noisy = NOISY * self.noise_sd * (self.source_hz * shortest_s > 4)
        for half_width_s in (min(period_s / 4, shortest_s / 2), period_s / 3):
            self.half_width = max(round(half_width_s * GRID_HZ) - 1, 1)
            self.low_passed = smooth(self.raw, self.half_width)
            self.wave = remove_drift(self.low_passed, round(max(1.5 * period_s, longest_s / 3) * GRID_HZ))
            self.extent = peak_to_peak(self.wave[recent])
            if self.extent > noisy:
                break
        flat = self.extent <= 1e-11 * abs(samples.item(BREATHING, -1) - self.raw.item(0))
        turns = [] if flat else turning_points(self.wave, HYSTERESIS * min(self.extent, amplitude))
        self._turns = turns[1:] if turns[1:] and self.wave.item(turns[0]) > self.wave.item(turns[1]) else turns
        self._troughs, self._peaks = self._turns[::2], self._turns[1:-1:2]
        self._candidates: dict[int, BreathCandidate] = {}

    def time_s(self, index: float) -> float:
        return (self.first + index) / GRID_HZ

    def between(self, started_s: float, ended_s: float) -> range:
        """The numbers of the candidates that start after one time, and end after another."""
        started = bisect_right(self._troughs, started_s * GRID_HZ - self.first)
        ended = bisect_right(self._troughs, ended_s * GRID_HZ - self.first) - 1
        return range(max(started, ended), len(self._peaks))

    def start_s(self, n: int) -> float:
        return self.time_s(self._troughs[n])

    def candidate(self, n: int) -> BreathCandidate:
        if n not in self._candidates:
            self._candidates[n] = self._outline(n)
        return self._candidates[n]

    def _outline(self, n: int) -> BreathCandidate:
        """Removing drift leaves slow humps in a pause, so the amplitude is limited by how far the peak stands above
        the line between its troughs before the drift is removed."""
        start, peak, end = self._turns[2 * n : 2 * n + 3]
        level, rise = self.low_passed.item, self.wave.item(peak) - self.wave.item(start)
        chord = level(start) + (level(end) - level(start)) * (peak - start) / (end - start)
        return BreathCandidate(start, peak, end, max(min(rise, 2 * (level(peak) - chord)), rise / 1000))

    def spacing(self, n: int) -> float:
        """The median number of samples between the candidates that lead up to number `n`, or else its own length."""
        peaks = self._peaks[max(n - 3, 0) : n + 1]
        return median(map(sub, peaks[1:], peaks)) if n else 2.0 * (peaks[0] - self._troughs[0])

    def excursion(self, n: int) -> float:
        """The lesser of a candidate's rise and fall: from the level, or from the slope of the cycle before it."""
        (start, peak, end, _), level = self.candidate(n), self.low_passed.item
        before = self._troughs[max(n - 1, 0)]
        rise, fall = level(peak) - level(start), level(peak) - level(end)
        slope = (level(start) - level(before)) / (start - before) if n else 0.0
        # The slope is carried on for one cycle at most, or a long plateau would seem to fall.
        carried = min(end - peak, start - before)
        return max(min(rise, fall), min(rise - slope * (peak - start), fall + slope * carried))

    def peak_s(self, candidate: BreathCandidate) -> float:
        start, peak, end, _ = candidate
        # Removing drift bends the wave near the present, so it is used only where the drift hides the breath.
        for wave in (self.low_passed[start : end + 1], self.wave[start : end + 1]):
            level = wave.item(peak - start) - TOP * candidate.amplitude
            if wave.item(0) < level > wave.item(-1):
                break
        return self.time_s(start + sum(span_above(wave, peak - start, level)) / 2)

    def exhaled_s(self, peak_s: float) -> float:
        """When the breath that peaked at a time had fallen most of the way back. It is the peak until it has."""
        n = bisect_right(self._troughs, peak_s * GRID_HZ - self.first) - 1
        if not 0 <= n < len(self._peaks):
            return peak_s
        _, peak, end, amplitude = self.candidate(n)
        fallen = self.low_passed[peak : end + 1] < self.low_passed.item(peak) - (1 - 2 * TOP) * amplitude
        return self.time_s(peak + int(fallen.argmax()))

    def volume(self, candidate: BreathCandidate) -> float:
        """The filter shaves a quick breath more than a slow one, so this is read from a few raw samples."""
        (start, peak, _, amplitude), half_width = candidate, self.half_width // 3
        return max(fmean(self._around(peak, half_width)) - fmean(self._around(start, half_width)), amplitude / 2)

    def median_amplitude(self, candidate: BreathCandidate, half_width: int) -> float:
        """The amplitude with a median filter in place of the low-pass filter."""
        start, peak, _, _ = candidate
        drift = self.low_passed.item(peak) - self.low_passed.item(start) - self.wave.item(peak) + self.wave.item(start)
        return median(self._around(peak, half_width)) - median(self._around(start, half_width)) - drift

    def _around(self, index: int, half_width: int) -> list[float]:
        return self.raw[max(index - half_width, 0) : index + half_width + 1].tolist()
