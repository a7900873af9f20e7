"""Finding breathing where nothing is known of its size: a rhythm that noise is most unlikely to have made."""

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

ROUGH_NATS = 14.0
"""The evidence needed against rough noise."""
HEART_SHARE = 0.1
"""A peak with less power than this beside a faster one may be a by-product of that one."""
LEAST_TURNS = 4
RATE_SLACK = 1.04
"""A rate measured over a few cycles may be out by this much."""


class Rhythm(NamedTuple):
    """Steady rises and falls that last to the end of a window."""

    start: int
    """The first turning point, in cells from the start of the window."""
    period_s: float
    size: float
    """Trough to peak."""
    evidence: float
    """In nats, against noise of any colour."""
    over_rough: float


def find_rhythm(values: Floats, rate_hz: float, settings: BreathingSettings) -> Rhythm | None:
    """The breathing that fills a window, if it passes for that both in its spectrum and turn by turn."""
    peak = strongest_peak(values, rate_hz, settings.min_rate / 60, settings.max_rate / 60)
    if peak is None or peak.over_rough < ROUGH_NATS or peak.share < HEART_SHARE:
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
    evidence = peak.over_any + regularity(periods, swings)
    return Rhythm(cells[0], period / GRID_HZ, median(swings), evidence, peak.over_rough)


def _turning_points(values: Floats, period: float) -> tuple[list[int], list[float]]:
    reach = max(round(period / 4) - 1, 1)
    weights = kernel(reach)
    smooth = np.convolve(level_off(values), weights, "same") / np.convolve(np.ones(values.size), weights, "same")
    levels = smooth.tolist()
    # A sine is 2.8 deviations from trough to peak, so this is a quarter of a usual swing.
    turns = Zigzag().follow(levels, 0, 0.7 * float(smooth.std()))
    cells = [cell for cell, _ in turns if cell > reach // 2]
    return cells, [levels[cell] for cell in cells]


def regularity(periods: list[int], swings: list[float]) -> float:
    """Evidence, in nats, that successive periods and swings are as alike as breaths are, rather than as in noise."""
    timing = sum(_alike(before, after, 0.07, 0.3) for before, after in pairwise(periods))
    return timing + sum(_alike(before, after, 0.12, 0.55) for before, after in pairwise(swings))


def _alike(before: float, after: float, in_breathing: float, in_noise: float) -> float:
    """The log ratio of two Laplace densities for the change, each given by its mean absolute log ratio."""
    change = abs(log(after / before))
    return log(0.1 + 0.9 * in_noise / in_breathing * exp(change / in_noise - change / in_breathing))
