"""Finding breathing where nothing is known of its size: a rhythm that noise is most unlikely to have made."""

from collections.abc import Sequence
from itertools import pairwise
from math import exp, log
from statistics import median
from typing import NamedTuple

import numpy as np

from sleepmon.samples import Floats
from sleepmon.vitals.breathing.noise import level_off, strongest_peak
from sleepmon.vitals.breathing.settings import BreathingSettings
from sleepmon.vitals.breathing.swings import Zigzag
from sleepmon.vitals.breathing.trace import GRID_HZ, kernel

LEAST_NATS = 3.0
"""A spectral peak with less evidence than this is not looked into."""
HEART_SHARE = 0.25
"""A peak with less power than this beside a faster one may be a by-product of that one."""
LEAST_TURNS = 4
RATE_SLACK = 1.04
"""A rate measured over a few cycles may be out by this much."""


class Changes(NamedTuple):
    """The mean size of the log ratio from one turn to the next. Rounded from belts, airflow and noise of each colour."""

    calm: float
    uneven: float
    noise: float


PERIOD_CHANGES = Changes(0.05, 0.12, 0.28)
SWING_CHANGES = Changes(0.08, 0.2, 0.46)


class Rhythm(NamedTuple):
    """Steady rises and falls that last to the end of a window."""

    period_s: float
    size: float
    """Trough to peak."""
    over_rough: float
    over_any: float
    """As in `Peak`, with the evidence of the turns added."""


def find_rhythm(values: Floats, rate_hz: float, settings: BreathingSettings) -> Rhythm | None:
    """The breathing that fills a window, if it passes for that both in its spectrum and turn by turn."""
    peak = strongest_peak(values, rate_hz, settings.min_rate / 60, settings.max_rate / 60)
    if peak is None or peak.over_rough < LEAST_NATS or peak.share < HEART_SHARE:
        return None
    cells, levels = _turning_points(values, GRID_HZ / peak.rate_hz)
    if len(cells) < LEAST_TURNS:
        return None
    periods = [after - before for before, after in zip(cells, cells[2:], strict=False)]
    swings = [abs(after - before) for before, after in pairwise(levels)]
    period = sum(periods) / len(periods)
    rate = 60 * GRID_HZ / period
    fills = cells[0] < 1.2 * period and values.size - cells[-1] < 1.2 * period
    agrees = abs(rate / 60 - peak.rate_hz) < max(GRID_HZ / values.size, 0.15 * peak.rate_hz)
    if not (fills and agrees and settings.min_rate / RATE_SLACK <= rate <= settings.max_rate * RATE_SLACK):
        return None
    regular = regularity(periods, swings)
    return Rhythm(period / GRID_HZ, median(swings), peak.over_rough + regular, peak.over_any + regular)


def _turning_points(values: Floats, period: float) -> tuple[list[int], list[float]]:
    reach = max(round(period / 4) - 1, 1)
    weights = kernel(reach)
    smooth = np.convolve(level_off(values), weights, "same") / np.convolve(np.ones(values.size), weights, "same")
    levels = smooth.tolist()
    # A sine is 2.8 deviations from trough to peak, so this is a quarter of a usual swing.
    turns = Zigzag().follow(levels, 0, 0.7 * float(smooth.std()))
    cells = [cell for cell, _ in turns if cell > reach // 2]
    return cells, [levels[cell] for cell in cells]


def regularity(periods: Sequence[float], swings: Sequence[float]) -> float:
    """Evidence, in nats, that successive periods and swings are as alike as breaths are, rather than as in noise."""
    return _alike(periods, PERIOD_CHANGES) + _alike(swings, SWING_CHANGES)


def _alike(values: Sequence[float], usual: Changes) -> float:
    total = 0.0
    for before, after in pairwise(values):
        change = abs(log(after / before))
        calm, uneven, noise = (exp(-change / mean) / mean for mean in usual)
        total += log((0.5 * calm + 0.4 * uneven) / noise + 0.1)
    return total
