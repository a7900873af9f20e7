"""Measuring one rise and fall of the trace, before anything is concluded from it."""

from typing import NamedTuple

import numpy as np

from sleepmon.samples import Floats
from sleepmon.vitals.breathing.noise import jitter
from sleepmon.vitals.breathing.trace import GRID_HZ, Trace, kernel

TOP_SHARE = 0.15
"""The top of a breath is this share of its height. Its middle times the breath, even if it is clipped or rippled."""
CANCELLED = 0.5
"""Efforts oppose when their sum moves less than this share of what they move apart."""


class Swing(NamedTuple):
    """A candidate for a breath."""

    start_s: float
    time_s: float
    rise: float
    """In the smoothed signal."""
    volume: float
    top_s: float
    """How long it stayed at the top."""
    rate_hz: float
    jitter: float
    opposed: bool


def measure(trace: Trace, start: int, peak: int, end: int, reach: int) -> Swing | None:
    """The swing that peaks at a cell, within the smoothed cells from `start` to `end`."""
    values = trace.breathing(start - reach, end + reach)
    smooth = np.correlate(values, kernel(reach)).tolist()
    peak -= start
    low = min(smooth[: peak + 1])
    rise = smooth[peak] - low
    if rise <= 0:
        return None
    trough = smooth.index(low)
    left, right = _span_above(smooth, peak, smooth[peak] - TOP_SHARE * rise)
    foot, _ = _span_above(smooth, peak, low + TOP_SHARE * rise)
    rate_hz = trace.rate_hz(start - reach, end + reach)
    # Smoothing shaves a quick breath more than a slow one, so the volume is read from a few raw cells.
    near = reach // 3
    raw = values.tolist()
    top, bottom = (sum(raw[at + reach - near : at + reach + near + 1]) / (2 * near + 1) for at in (peak, trough))
    if trough == 0:
        # The rise was under way before the first cell that could be smoothed.
        bottom = min(bottom, sum(raw[: near + 1]) / (near + 1))
    return Swing(
        start_s=(start + foot) / GRID_HZ,
        time_s=(start + (left + right) / 2) / GRID_HZ,
        rise=rise,
        volume=max(top - bottom, rise),
        top_s=(right - left) / GRID_HZ,
        rate_hz=rate_hz,
        jitter=jitter(values, rate_hz),
        opposed=opposed(trace.efforts(start, end + reach), round((peak - foot) / 2) + 1),
    )


def _span_above(values: list[float], peak: int, level: float) -> tuple[float, float]:
    """Where the values cross a level on either side of a peak, or else their ends."""
    left = right = peak
    while left > 0 and values[left - 1] > level:
        left -= 1
    while right < len(values) - 1 and values[right + 1] > level:
        right += 1
    before = (values[left] - level) / (values[left] - values[left - 1]) if left else 0.0
    after = (values[right] - level) / (values[right] - values[right + 1]) if right < len(values) - 1 else 0.0
    return left - before, right + after


def opposed(efforts: Floats, lag: int) -> bool:
    """Do chest and abdomen move against each other? Changes over `lag` cells are compared, to leave drift out."""
    if np.isnan(efforts.item(0, -1)):
        return False
    changes = efforts[:, lag:] - efforts[:, :-lag]
    (chest, both), (_, abdomen) = (changes @ changes.T).tolist()
    return chest + abdomen + 2 * both < CANCELLED**2 * (chest**0.5 + abdomen**0.5) ** 2
