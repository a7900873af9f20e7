"""What the swings of the heart rate show in each 30 s epoch: the measures that the two classifiers are fed.

The even resampling and the breathing band follow Itoh, Maeda, Mizutani and Wakatsuki, "Study on Non-contact Pulse Rate
Measurement for Breathing Estimation during Sleeping", at 2 Hz instead of 3. The rest are additions.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sleepmon.core.samples import Floats
from sleepmon.dsp.filters import smooth

EPOCH_S = 30
RATE_HZ = 2
SAMPLES = EPOCH_S * RATE_HZ
BREATHING_HZ = (0.15, 0.5)
FAST_HZ = (0.3, 0.9)
"""Gasps after an apnea swing the rate faster than quiet breaths do."""
BANDS_HZ = ((0.003, 0.01), (0.01, 0.02), (0.02, 0.04), (0.04, 0.08), (0.08, 0.15), BREATHING_HZ)
"""About an octave each, from the drift of minutes up to breathing."""
CYCLE_HZ = (0.008, 0.06)
"""The band of repeated apneas, a little wider than `CYCLE_S`."""
CYCLE_S = (21, 108)
"""Repeated apneas come this far apart."""
LEVELS = ("mean", "lowest", "highest")
"""The measures that are rates, and not swings."""
FLOOR = 1e-3
"""Swings of the rate under a thousandth are rounding."""


def measure_trace(trace: Floats) -> dict[str, Floats]:
    """`trace` is the logarithm of the rate at `RATE_HZ`, for a whole number of epochs."""
    bands = _Bands(trace)
    slow = _by_epoch(bands.between(0, 0.1))
    return {
        "mean": _by_epoch(trace).mean(axis=1),
        "deviation": np.log(_by_epoch(trace).std(axis=1) + FLOOR),
        "lowest": slow.min(axis=1),
        "highest": slow.max(axis=1),
        **{f"band_{low:g}": _size(bands.between(low, high)) for low, high in BANDS_HZ},
        **_breathing_peak(bands.between(*BREATHING_HZ)),
        **_cycles(bands),
    }


def _cycles(bands: "_Bands") -> dict[str, Floats]:
    """How far the rate, and the breathing that it shows, rise and fall with the period of repeated apneas."""
    rate, breathing = bands.between(*CYCLE_HZ), bands.between(*BREATHING_HZ)
    slope, envelope = np.gradient(rate), _envelope(breathing)
    # Each breath swings the rate. The size of that swing is its depth, and its slope over its size is its speed.
    depth, speed, fast = (
        _Bands(trace).between(*CYCLE_HZ)
        for trace in (
            envelope,
            _envelope(np.gradient(breathing) * RATE_HZ) - envelope,
            _envelope(bands.between(*FAST_HZ)),
        )
    )
    cycles = {"rate": rate, "depth": depth, "speed": speed, "fast": fast}
    repeats = {name: _autocorrelation(trace) for name, trace in cycles.items()}
    power = rate * rate
    return {
        **{f"{name}_repeat": repeat.max(axis=1) for name, repeat in repeats.items()},
        "joint_repeat": np.mean(list(repeats.values()), axis=0).max(axis=1),
        "rate_floor": np.sort(sliding_window_view(np.pad(_size(rate), 4, mode="edge"), 9), axis=1)[:, 1],
        "rate_evenness": _moment(power, np.ones(rate.size)),
        "depth_cycle": _size(depth),
        "speed_cycle": _size(speed),
        "rate_skew": _moment(rate, power),
        "slope_skew": _moment(slope, slope**2),
        "depth_skew": _moment(depth, depth**2),
        "depth_with_rate": _moment(rate, depth),
        "depth_with_slope": _moment(slope, depth),
    }


def _envelope(trace: Floats) -> Floats:
    return np.log(smooth(trace**2, 5 * RATE_HZ) + FLOOR**2) / 2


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
    both, one, other = (smooth(_by_epoch(x).mean(axis=1), 3) for x in (first * second, first**2, second**2))
    return both / np.sqrt(one * other + 1e-30)


def _windows(trace: Floats, step: int, seconds: int) -> Floats:
    """A tapered window of every `step`th sample round each epoch."""
    width = seconds * RATE_HZ // step
    padded = np.pad(trace[::step], (width - SAMPLES // step) // 2)
    return sliding_window_view(padded, width)[:: SAMPLES // step] * np.hanning(width)


def _autocorrelation(trace: Floats) -> Floats:
    """Over about five minutes round each epoch, at the lags of repeated apneas."""
    step_s = 3
    power = np.abs(np.fft.rfft(_windows(trace, step_s * RATE_HZ, 330), 160)) ** 2
    correlation = np.fft.irfft(power)
    return correlation[:, CYCLE_S[0] // step_s : CYCLE_S[1] // step_s] / (correlation[:, :1] + 1e-30)


def _breathing_peak(breathing: Floats) -> dict[str, Floats]:
    """How fast and how even the breathing is, as the rate shows it."""
    power = np.abs(np.fft.rfft(_windows(breathing, 2, 64)))[:, 9:] ** 2 + 1e-30
    share = power / power.sum(axis=1, keepdims=True)
    mean_hz = share**2 @ np.fft.rfftfreq(64)[9:] / (share**2).sum(axis=1)
    return {
        "evenness": (share * np.log(share)).sum(axis=1),
        "breathing_hz": mean_hz,
        "breathing_hz_change": np.log(np.abs(mean_hz - smooth(mean_hz, 2)) + 0.002),
    }
