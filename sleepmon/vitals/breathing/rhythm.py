"""Finding breathing where nothing is known of its size: a rhythm that noise is most unlikely to have made."""

from collections.abc import Sequence
from itertools import pairwise
from math import exp, log
from typing import NamedTuple

import numpy as np

from sleepmon.samples import Floats
from sleepmon.vitals.breathing.likeness import likeness
from sleepmon.vitals.breathing.noise import Peak, level_off, strongest_peak
from sleepmon.vitals.breathing.settings import BreathingSettings
from sleepmon.vitals.breathing.trace import GRID_HZ, smoothed

PEAK_NATS, RHYTHM_NATS = 1.0, 10.0
"""With less evidence against rough noise, a spectral peak and then its turns are not looked into further."""
HEART_SHARE = 0.25
"""A peak with less power than this beside a faster one may be a by-product of that one."""
LEAST_CROSSINGS = 4
BAND = (0.4, 1.2)
"""In periods: the reach of the smoothing that is kept, and of the smoothing that is taken away."""
BAND_GAIN = 0.7
"""What is left of a sine after that."""
RATE_SLACK = 1.04
"""A rate measured over a few cycles may be out by this much."""


class Changes(NamedTuple):
    """The mean size of the log ratio from one to the next, rounded from real breathing and from noise."""

    calm: float
    uneven: float
    noise: float


PERIOD_CHANGES = Changes(0.04, 0.12, 0.29)
SWING_CHANGES = Changes(0.07, 0.2, 0.46)


class Rhythm(NamedTuple):
    """Steady rises and falls that last to the end of a window."""

    period_s: float
    size: float
    """Trough to peak."""
    over_rough: float
    """As in `Peak`, with the evidence of the turns added."""
    over_smooth: float
    """Its `likeness`."""


def find_rhythm(values: Floats, rate_hz: float, settings: BreathingSettings) -> Rhythm | None:
    """The breathing that fills a window, if it passes for that both in its spectrum and turn by turn."""
    peak = strongest_peak(values, rate_hz, settings.min_rate / 60, settings.max_rate / 60)
    if peak is None:
        return None
    rhythms = [_rhythm_at(peak, values, settings)]
    if peak.rival_hz and (rival := strongest_peak(values, rate_hz, peak.rival_hz, peak.rival_hz)):
        rhythms.append(_rhythm_at(rival, values, settings))
    return max(filter(None, rhythms), key=lambda rhythm: rhythm.over_smooth, default=None)


def _rhythm_at(peak: Peak, values: Floats, settings: BreathingSettings) -> Rhythm | None:
    if peak.over_rough < PEAK_NATS or peak.share < HEART_SHARE:
        return None
    band = _band(values, GRID_HZ / peak.rate_hz)
    crossings, swings = _half_cycles(band, GRID_HZ / peak.rate_hz)
    if len(crossings) < LEAST_CROSSINGS:
        return None
    periods = [after - before for before, after in zip(crossings, crossings[2:], strict=False)]
    period = sum(periods) / len(periods)
    rate = 60 * GRID_HZ / period
    fills = crossings[0] < period and values.size - crossings[-1] < period
    agrees = abs(rate / 60 - peak.rate_hz) < max(GRID_HZ / values.size, 0.15 * peak.rate_hz)
    if not (fills and agrees and settings.min_rate / RATE_SLACK <= rate <= settings.max_rate * RATE_SLACK):
        return None
    over_rough = peak.over_rough + regularity(periods, PERIOD_CHANGES) + regularity(swings, SWING_CHANGES)
    if over_rough < RHYTHM_NATS:
        return None
    size = float(np.percentile(swings, 30)) / BAND_GAIN
    return Rhythm(period / GRID_HZ, size, over_rough, likeness(values, period))


def _band(values: Floats, period: float) -> Floats:
    """The part of the values near a period."""
    smooth = smoothed(level_off(values), max(round(BAND[0] * period) - 1, 1))
    return smooth - smoothed(smooth, min(round(BAND[1] * period), (values.size - 1) // 2))


def _half_cycles(band: Floats, period: float) -> tuple[list[float], list[float]]:
    """The zero crossings, in cells, and the swings between whole lobes."""
    before = ((band[1:] > 0) != (band[:-1] > 0)).nonzero()[0]
    if before.size < 2:
        return [], []
    crossings = before + band[before] / (band[before] - band[before + 1])
    lobes = np.maximum.reduceat(np.abs(band), np.concatenate(((0,), before + 1)))
    whole = lobes[int(crossings[0] < period / 2.5) : lobes.size - int(band.size - crossings[-1] < period / 2.5)]
    return crossings.tolist(), (whole[1:] + whole[:-1]).tolist()


def regularity(values: Sequence[float], usual: Changes) -> float:
    """Evidence, in nats, that successive values are as alike as in breathing, rather than as in noise."""
    total = 0.0
    for before, after in pairwise(values):
        change = abs(log(after / before))
        calm, uneven, noise = (exp(-change / mean) / mean for mean in usual)
        total += log((0.5 * calm + 0.4 * uneven) / noise + 0.1)
    return total
