"""What the heartbeats show in each 30 s epoch.

The mean and standard deviation of the rate are those of Sato, Katoh, Kishino and Fukui, "Estimation of sleep rhythm
using the infrared images of facial area". The even resampling and the breathing band follow Itoh, Maeda, Mizutani and
Wakatsuki, "Study on Non-contact Pulse Rate Measurement for Breathing Estimation during Sleeping", at 2 Hz instead of
3. The other measures are additions, which the two classifiers need.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sleepmon.samples import Floats

EPOCH_S = 30
RATE_HZ = 2
SAMPLES = EPOCH_S * RATE_HZ
INTERVALS_S = (0.25, 2.5)
"""No heart beats faster than 240 a minute or slower than 24."""
OUTLIER = 0.25
"""An interval that differs from its neighbours' median by this share is a missed, extra or ectopic beat."""
LEAST_COVER = 0.5
"""Sound intervals must fill this share of an epoch for it to have a rate."""
LEAST_EPOCHS = 30
"""Epochs are judged against the rest of the night, which takes a quarter of an hour of beats at the least."""
BANDS_HZ = ((0.003, 0.01), (0.01, 0.02), (0.02, 0.04), (0.04, 0.08), (0.08, 0.15), (0.15, 0.5))
CYCLE_HZ = (0.008, 0.06)
CYCLE_S = (24, 100)
"""Repeated apneas come this far apart."""
FLOOR = 1e-3
"""Swings of the rate under a thousandth are rounding."""


@dataclass(frozen=True, slots=True)
class Heart:
    """A row an epoch. `mean` and `deviation` are beats a minute, and NaN where there are too few beats."""

    mean: Floats
    deviation: Floats
    measures: dict[str, Floats]
    """What the classifiers are fed. Empty for a night that is too short."""

    @property
    def known(self) -> NDArray[np.bool_]:
        return np.isfinite(self.mean)


def measure_heart(beats: Floats, epochs: int) -> Heart:
    """`beats` are times in seconds, rising."""
    times, intervals = _sound_intervals(beats[(beats >= 0) & (beats < epochs * EPOCH_S)])
    index = (times // EPOCH_S).astype(np.int64)
    counts = np.bincount(index, minlength=epochs).astype(np.float64)
    counts[np.bincount(index, intervals, epochs) < LEAST_COVER * EPOCH_S] = np.nan
    rates = 60 / intervals
    mean = np.bincount(index, rates, epochs) / counts
    deviation = np.sqrt(np.bincount(index, (rates - mean[index]) ** 2, epochs) / counts)
    if np.isfinite(mean).sum() < LEAST_EPOCHS:
        return Heart(mean, deviation, {})
    # In logarithms, a swing is the same share of a slow heart and of a fast one.
    trace = np.interp(np.arange(epochs * SAMPLES) / RATE_HZ, times, np.log(rates))
    return Heart(mean, deviation, _measures(trace))


def _sound_intervals(beats: Floats) -> tuple[Floats, Floats]:
    """The end and the length of each interval between two normal beats."""
    times, intervals = beats[1:], np.diff(beats)
    possible = (intervals >= INTERVALS_S[0]) & (intervals <= INTERVALS_S[1])
    times, intervals = times[possible], intervals[possible]
    if not intervals.size:
        return times, intervals
    usual = np.sort(sliding_window_view(np.pad(intervals, 4, mode="edge"), 9), axis=1)[:, 4]
    sound = np.abs(intervals / usual - 1) < OUTLIER
    return times[sound], intervals[sound]


def _measures(trace: Floats) -> dict[str, Floats]:
    bands = _Bands(trace)
    cycle, breathing = bands.between(*CYCLE_HZ), bands.between(*BANDS_HZ[-1])
    # Each breath swings the rate, so the depth of that swing comes and goes with the apneas.
    depth = np.log(smooth(breathing**2, 9 * RATE_HZ + 1) + FLOOR**2) / 2
    depth_cycle = _Bands(depth).between(*CYCLE_HZ)
    slow, slope = _by_epoch(bands.between(0, 0.1)), np.gradient(cycle) * RATE_HZ
    return {
        "mean": _by_epoch(trace).mean(axis=1),
        "deviation": np.log(_by_epoch(trace).std(axis=1) + FLOOR),
        "lowest": slow.min(axis=1),
        "highest": slow.max(axis=1),
        **{f"band_{low:g}": _size(bands.between(low, high)) for low, high in BANDS_HZ},
        "depth_cycle": _size(depth_cycle),
        "repeat": _repetition(cycle),
        "depth_repeat": _repetition(depth_cycle),
        "skew": _moment(cycle, cycle**2),
        "slope_skew": _moment(slope, slope**2),
        "depth_with_rate": _moment(cycle, depth_cycle),
        "depth_with_slope": _moment(slope, depth_cycle),
        **_breathing_peak(breathing),
    }


class _Bands:
    """Splits a trace by frequency, with soft edges so that a jump does not ring through the night."""

    def __init__(self, trace: Floats) -> None:
        self._size, self._mean = trace.size, trace.mean()
        margin = 10 * 60 * RATE_HZ
        self._length = -(-(trace.size + 2 * margin) // 4096) * 4096
        padded = np.pad(trace - self._mean, (margin, self._length - trace.size - margin), mode="reflect")
        self._spectrum = np.fft.rfft(np.roll(padded, -margin))
        self._squared_hz = np.fft.rfftfreq(self._length, 1 / RATE_HZ) ** 2

    def between(self, low_hz: float, high_hz: float) -> Floats:
        gain = self._under(high_hz) - (self._under(low_hz) if low_hz else 0)
        return np.fft.irfft(self._spectrum * gain, self._length)[: self._size] + (0 if low_hz else self._mean)

    def _under(self, edge_hz: float) -> Floats:
        fourth = np.square(self._squared_hz / edge_hz**2)
        return 1 / (1 + fourth * fourth)


def _by_epoch(trace: Floats) -> Floats:
    return trace.reshape(-1, SAMPLES)


def _size(trace: Floats) -> Floats:
    return np.log(_by_epoch(trace**2).mean(axis=1) + FLOOR**2) / 2


def _moment(first: Floats, second: Floats) -> Floats:
    """How far two traces go together over about two minutes, from -1 to 1."""
    both, one, other = (smooth(_by_epoch(x).mean(axis=1), 7) for x in (first * second, first**2, second**2))
    return both / np.sqrt(one * other + 1e-30)


def _windows(trace: Floats, step: int, seconds: int) -> Floats:
    """A tapered window of every `step`th sample round each epoch."""
    width = seconds * RATE_HZ // step
    padded = np.pad(trace[::step], (width - SAMPLES // step) // 2)
    return sliding_window_view(padded, width)[:: SAMPLES // step] * np.hanning(width)


def _repetition(trace: Floats) -> Floats:
    """The best autocorrelation over five minutes, at the lags of repeated apneas."""
    step_s = 3
    power = np.abs(np.fft.rfft(_windows(trace, step_s * RATE_HZ, 330), 160)) ** 2
    correlation = np.fft.irfft(power)
    return correlation[:, CYCLE_S[0] // step_s : CYCLE_S[1] // step_s].max(axis=1) / (correlation[:, 0] + 1e-30)


def _breathing_peak(breathing: Floats) -> dict[str, Floats]:
    """How fast and how even the breathing is, as the rate shows it."""
    power = np.abs(np.fft.rfft(_windows(breathing, 2, 64)))[:, 9:] ** 2 + 1e-30
    share = power / power.sum(axis=1, keepdims=True)
    pace = share**2 @ np.fft.rfftfreq(64)[9:] / (share**2).sum(axis=1)
    return {
        "evenness": (share * np.log(share)).sum(axis=1),
        "pace": pace,
        "pace_change": np.log(np.abs(pace - smooth(pace, 5)) + 0.002),
    }


def smooth(values: Floats, width: int, known: NDArray[np.bool_] | None = None) -> Floats:
    """A centred, tapered mean over an odd `width`, of the `known` values alone. 0 where there are none."""
    taper = np.hanning(width + 2)[1:-1]
    weights = np.ones(values.size) if known is None else known.astype(np.float64)
    sums, totals = (np.convolve(x, taper)[width // 2 :][: values.size] for x in (values * weights, weights))
    return sums / np.maximum(totals, 1e-12)
