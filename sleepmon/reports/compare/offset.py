"""Finding how two recordings of the same sleeper lie in time."""

from typing import NamedTuple

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.dsp.peaks import vertex
from sleepmon.dsp.runs import spans

RATE_HZ = 10
WINDOW_S, LEAST_WINDOW_S = 60, 15
MOST_WINDOWS = 24
MOST_DRIFT = 200e-6
"""Two quartz clocks agree better than this."""
DRIFT_STEP_S, MOST_DRIFTS = 0.2, 30
"""Drifts are tried that differ by this much over the whole recording, and at most so many each way."""
CLEAR_LEAD = 1.35
"""The best match must beat every other by this factor. With less, a minute of another sleeper may match by chance."""
LEAST_SIMILARITY = 0.2
"""The windows' mean evidence. This much is a correlation of about 0.43."""
MOST_SIMILARITY = 0.99
"""Keeps the evidence of one perfect window finite."""
CLIP = 4
"""Times the usual size. A movement that is any larger counts for no more."""


class TimeOffset(NamedTuple):
    """Turns the reference's times into the night's."""

    offset_s: float
    drift: float = 0.0

    def apply(self, time_s: Floats | float) -> Floats:
        return self.offset_s + np.asarray(time_s) * (1 + self.drift)


def find_shift(night: Floats, reference: Floats) -> TimeOffset | None:
    """Both are at `RATE_HZ`, without drift, and NaN where not known. None if no one match stands out.

    Windows of the shorter are slid along the longer, and the evidence of their correlations is summed. A sensor's
    scale, and even its sign, may change with each turn, so one correlation of the whole would not do.
    """
    if night.size < reference.size:
        found = find_shift(reference, night)
        return TimeOffset(-found.offset_s / (1 + found.drift), 1 / (1 + found.drift) - 1) if found else None
    night, reference = _tamed(night), _tamed(reference)
    width = min(WINDOW_S * RATE_HZ, max(reference.size // 4, LEAST_WINDOW_S * RATE_HZ))
    starts = [
        n for n in range(0, reference.size - width + 1, width) if np.count_nonzero(reference[n : n + width]) > width / 2
    ]
    starts = starts[:: len(starts) // MOST_WINDOWS + 1]
    if not starts or not night.any():
        return None
    curves = [_similarity(night, reference[start : start + width]) for start in starts]
    middles = np.array(starts) + width / 2
    lead = 2 * reference.size
    best, best_drift = np.zeros(1, np.float32), 0.0
    for drift in _drifts((starts[-1] - starts[0]) / RATE_HZ):
        places = np.rint(lead - np.array(starts) - drift * middles).astype(np.int64)
        total = np.zeros(lead + reference.size + night.size, np.float32)
        for curve, place in zip(curves, places, strict=True):
            total[place : place + curve.size] += curve
        if total.max() > best.max():
            best, best_drift = total, drift
    peak = int(best.argmax())
    overlapping = sum(0 <= peak - lead + start <= night.size - width for start in starts)
    if len(spans(best > best[peak] / CLEAR_LEAD)) != 1 or best[peak] < LEAST_SIMILARITY * max(overlapping, 2):
        return None
    return TimeOffset((peak + vertex(*best[peak - 1 : peak + 2].tolist()) - lead) / RATE_HZ, best_drift)


def _tamed(values: Floats) -> Floats:
    sizes = np.abs(values[np.isfinite(values)])
    usual = np.percentile(sizes, 75) if sizes.size else 0
    return np.clip(np.nan_to_num(values) / usual, -CLIP, CLIP) if usual else np.zeros(values.size)


def _similarity(long: Floats, window: Floats) -> Floats:
    """The evidence that a window lies at each place in a longer series: `-log(1 - r²)`.

    Regular breathing matches itself fairly well a breath later, so a near-perfect match must count for much more.
    """
    from scipy.signal import oaconvolve

    window = window - window.mean()
    products = oaconvolve(long, window[::-1], "valid")
    totals = np.concatenate(((0.0,), np.cumsum(long**2)))
    power = totals[window.size :] - totals[: -window.size]
    return -np.log1p(-MOST_SIMILARITY * products**2 / np.maximum(power * (window @ window), 1e-3)).astype(np.float32)


def _drifts(span_s: float) -> list[float]:
    """The smallest first, so that it wins a tie."""
    count = min(int(MOST_DRIFT * span_s / DRIFT_STEP_S), MOST_DRIFTS)
    return sorted(np.linspace(-MOST_DRIFT, MOST_DRIFT, 2 * count + 1).tolist(), key=abs) if count else [0.0]
