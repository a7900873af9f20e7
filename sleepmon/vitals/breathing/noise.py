"""Could noise alone have drawn this? Tests that need no knowledge of the signal's scale or the noise's roughness."""

from functools import cache, lru_cache
from math import sqrt
from typing import NamedTuple

import numpy as np

from sleepmon.samples import Floats
from sleepmon.vitals.breathing.trace import GRID_HZ

TOP_HZ = 4.0
"""The spectrum is used up to here, or to half the sensor's own rate."""
_BINS = 256
_PEAK_BINS = 3
"""Breathing is never quite regular, so its peak is given the bin on either side too."""
_RIVAL = 0.25
"""Another peak with this share of the highest's power may be the breathing, if that is a harmonic or a wander."""
_OVERTONE, _OVERTONE_NATS = 0.25, 2.0
"""Short, sharp breaths have a second harmonic this strong. It counts too, less what noise would gain by that."""
_FAINT, _FAINT_NATS = 100.0, 2.5
"""A peak this close to the white floor is noise's commonest trick, and can afford to wait for more evidence."""
_LINE_BINS = 9
_LINE_HEIGHT = 6.0
"""Times the geometric mean of the bins around. One bin of noise in thirty is that high."""
_ROUNDING = 1e-11
"""Variation under this share of the signal's level is arithmetic, not measurement."""


class Peak(NamedTuple):
    """The strongest rhythm in a window. Evidence is a log likelihood ratio, in nats."""

    rate_hz: float
    over_rough: float
    """Evidence against white, pink and drifting noise, and their mixtures."""
    share: float
    """Its power over that of the strongest faster rhythm, such as the heart."""
    rival_hz: float | None


def strongest_peak(values: Floats, rate_hz: float, low_hz: float, high_hz: float) -> Peak | None:
    """Weigh the highest peak of a band against the noise spectrum that fits best (Whittle's likelihood)."""
    seconds = values.size / GRID_HZ
    level = level_off(values)
    top = min(int(min(TOP_HZ, rate_hz / 2) * seconds), _BINS)
    low, high = max(round(low_hz * seconds), 2), min(round(high_hz * seconds), top)
    size = np.abs(level).max()
    if low > high or top < 2 * _PEAK_BINS or size <= _ROUNDING * abs(values[0]):
        return None
    power = np.abs(np.fft.rfft(level * (_taper(values.size) / size))[1 : top + 1]) ** 2 + _ROUNDING
    at = low - 1 + int(power[low - 1 : high].argmax())
    share = float(power[at] / power[max(high, at + 2) :].max(initial=_ROUNDING))
    rivals = power[:high] * (np.abs(np.arange(high) - at) > max(at / 4, 1))
    rival = low - 1 + int(rivals[low - 1 :].argmax())
    rival_hz = (rival + 1) / seconds if rivals[rival] > _RIVAL * power[at] else None
    bins, price = list(range(at - 1, min(at + 2, top))), 0.0
    if at > 1 and 2 * at + 3 + _PEAK_BINS < top and power[2 * at : 2 * at + 3].max() > _OVERTONE * power[at]:
        bins, price = [*bins, *range(2 * at, 2 * at + 3)], _OVERTONE_NATS
    if power[at] < _FAINT * power[top // 2 :].mean():
        price += _FAINT_NATS
    _clip_lines(power[max(round(1.5 * (at + 1)), bins[-1] + 1) :])
    return Peak((at + 1) / seconds, _evidence(power, bins) - price, share, rival_hz)


def _clip_lines(power: Floats) -> None:
    """Cut down the heartbeat and the breathing's own harmonics, which would otherwise be counted as noise."""
    if power.size >= _LINE_BINS:
        around = np.exp(np.convolve(np.log(power), np.ones(_LINE_BINS) / _LINE_BINS, "valid"))
        edge = _LINE_BINS // 2
        np.minimum(power, _LINE_HEIGHT * around[np.clip(np.arange(power.size) - edge, 0, around.size - 1)], out=power)


def _evidence(power: Floats, peak: list[int]) -> float:
    """How much better noise fits once the peak's bins are left free."""
    inverse, logs, log_sums = _noise_shapes()
    count, rest = power.size, power.size - len(peak)
    others = power.copy()
    others[peak] = 0
    outside = inverse[:, :count] @ others
    whole = outside + inverse[:, peak] @ power[peak]
    noise_only = count * np.log(whole / count) + log_sums[:, count - 1]
    with_peak = rest * np.log(outside / rest) + log_sums[:, count - 1] - logs[:, peak].sum(axis=1)
    return float(noise_only.min() - with_peak.min() - np.log(power[peak]).sum())


@cache
def _noise_shapes() -> tuple[Floats, Floats, Floats]:
    """Spectra that noise may have: their inverses, logs and running log sums."""
    bins = np.arange(1.0, _BINS + 1)
    knees = (0, *2 ** np.arange(1, 10, 0.5), 1e5)
    shapes = np.array([1 + (knee / bins) ** slope for slope in (1, 2) for knee in knees])
    return 1 / shapes, np.log(shapes), np.log(shapes).cumsum(axis=1)


@lru_cache(maxsize=64)
def _taper(count: int) -> Floats:
    """Tukey's window: nearly flat, because two or three cycles leave nothing to spare."""
    edge = np.minimum(np.arange(count) + 0.5, np.arange(count)[::-1] + 0.5) / (0.15 * count)
    return np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2


def level_off(values: Floats) -> Floats:
    """Take away the straight line that fits best."""
    ramp = np.arange(values.size) - (values.size - 1) / 2
    centred = values - values.sum() / values.size
    return centred - ramp * (centred @ ramp / (ramp @ ramp))


def deviation_above(values: Floats, low_hz: float) -> float:
    """In proportion to the deviation of the part of the cells that is faster than this."""
    spectrum = np.abs(np.fft.rfft(level_off(values) * np.hanning(values.size)))
    fast = spectrum[round(low_hz * values.size / GRID_HZ) : round(TOP_HZ * values.size / GRID_HZ)]
    return sqrt(fast @ fast) / values.size


def jitter(values: Floats, rate_hz: float) -> float:
    """The deviation of white noise that would be as jagged as these cells, from one measurement to the next."""
    lag = min(round(GRID_HZ / rate_hz), (values.size - 1) // 2)
    steps = values[lag:] - values[:-lag]
    bends = np.abs(steps[lag:] - steps[:-lag])
    return float(bends.sum()) / bends.size / sqrt(12 / np.pi)
