"""Could noise alone have drawn this? Tests that need no knowledge of the signal's scale or the noise's colour."""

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
_FUNDAMENTAL = 0.25
"""A peak may be the second harmonic of one with this share of its power."""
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
    over_any: float
    """Evidence against those, and against smoothed noise too, which a few cycles cannot be told from."""
    share: float
    """Its power over that of the strongest faster rhythm, such as the heart."""
    may_be_harmonic: bool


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
    harmonic = at >= 4 and bool(power[(at - 1) // 2 : at // 2 + 1].max() > _FUNDAMENTAL * power[at])
    bins, price = list(range(at - 1, min(at + 2, top))), 0.0
    if at > 1 and 2 * at + 3 + _PEAK_BINS < top and power[2 * at : 2 * at + 3].max() > _OVERTONE * power[at]:
        bins, price = [*bins, *range(2 * at, 2 * at + 3)], _OVERTONE_NATS
    if power[at] < _FAINT * power[top // 2 :].mean():
        price += _FAINT_NATS
    _clip_lines(power[max(round(1.5 * (at + 1)), bins[-1] + 1) :])
    over_rough, over_any = _evidence(power, bins)
    return Peak((at + 1) / seconds, over_rough - price, over_any - price, share, harmonic)


def _clip_lines(power: Floats) -> None:
    """Cut down the heartbeat and the breathing's own harmonics, which would otherwise be counted as noise."""
    if power.size >= _LINE_BINS:
        around = np.exp(np.convolve(np.log(power), np.ones(_LINE_BINS) / _LINE_BINS, "valid"))
        edge = _LINE_BINS // 2
        np.minimum(power, _LINE_HEIGHT * around[np.clip(np.arange(power.size) - edge, 0, around.size - 1)], out=power)


def _evidence(power: Floats, peak: list[int]) -> tuple[float, float]:
    """How much better noise fits once the peak's bins are left free: rough noise, then any."""
    inverse, logs, log_sums, rough = _noise_shapes()
    count, rest = power.size, power.size - len(peak)
    others = power.copy()
    others[peak] = 0
    outside = inverse[:, :count] @ others
    whole = outside + inverse[:, peak] @ power[peak]
    noise_only = count * np.log(whole / count) + log_sums[:, count - 1]
    with_peak = rest * np.log(outside / rest) + log_sums[:, count - 1] - logs[:, peak].sum(axis=1)
    free = np.log(power[peak]).sum()
    return (
        float(noise_only[:rough].min() - with_peak[:rough].min() - free),
        float(noise_only.min() - with_peak.min() - free),
    )


@cache
def _noise_shapes() -> tuple[Floats, Floats, Floats, int]:
    """Spectra that noise may have: their inverses, logs and running log sums, and how many come first as rough."""
    bins = np.arange(1.0, _BINS + 1)
    rough = [1 + (knee / bins) ** slope for slope in (1, 2) for knee in (0, *2 ** np.arange(1, 10, 0.5), 1e5)]
    smooth = [
        1 / (1 + (bins / knee) ** slope) + floor
        for slope in (4, 8)
        for knee in 2 ** np.arange(-0.5, 7, 0.5)
        for floor in 10.0 ** -np.arange(1, 9)
    ]
    shapes = np.array(rough + smooth)
    return 1 / shapes, np.log(shapes), np.log(shapes).cumsum(axis=1), len(rough)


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


def jitter(values: Floats, rate_hz: float) -> float:
    """The deviation of white noise that would be as jagged as these cells, from one measurement to the next."""
    lag = min(round(GRID_HZ / rate_hz), (values.size - 1) // 2)
    steps = values[lag:] - values[:-lag]
    bends = np.abs(steps[lag:] - steps[:-lag])
    return float(bends.sum()) / bends.size / sqrt(12 / np.pi)
