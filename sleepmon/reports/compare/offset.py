"""Estimating the time offset and clock drift between two recordings of the same sleeper, by cross-correlation."""

from typing import NamedTuple

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.dsp.peaks import vertex
from sleepmon.dsp.runs import spans

RATE_HZ = 10
WINDOW_S, MIN_WINDOW_S = 60, 15
MAX_WINDOWS = 24
MAX_DRIFT = 200e-6
"""Two quartz clocks agree better than this."""
DRIFT_STEP_S, MAX_DRIFT_STEPS = 0.2, 30
"""The drifts tried differ by `DRIFT_STEP_S` over the whole recording, with at most this many in each direction."""
MIN_PEAK_RATIO = 1.35
"""The best match must beat every other by this factor. With less, a minute of another sleeper may match by chance."""
MIN_SCORE = 0.2
"""The least mean log-likelihood score of the windows. It equals a correlation of about 0.43."""
MAX_R_SQUARED = 0.99
"""r² is scaled by this, so that a perfect window has a finite score."""
CLIP = 4
"""Values are clipped at this multiple of the typical amplitude, so that movements do not dominate."""


class TimeOffset(NamedTuple):
    """Turns the reference's times into the night's."""

    offset_s: float
    drift: float = 0.0

    def apply(self, time_s: Floats | float) -> Floats:
        return self.offset_s + np.asarray(time_s) * (1 + self.drift)


def find_offset(night: Floats, reference: Floats) -> TimeOffset | None:
    """Return the offset at which two series match, or None if no single match stands out.

    Both series are detrended, sampled at `RATE_HZ`, and NaN where unknown. Windows of the shorter are slid along the
    longer, and their scores are summed. One correlation of the whole would fail, because a sensor's scale and even its
    sign may change with each turn.
    """
    if night.size < reference.size:
        found = find_offset(reference, night)
        return TimeOffset(-found.offset_s / (1 + found.drift), 1 / (1 + found.drift) - 1) if found else None
    night, reference = _normalised(night), _normalised(reference)
    width = min(WINDOW_S * RATE_HZ, max(reference.size // 4, MIN_WINDOW_S * RATE_HZ))
    starts = [
        n for n in range(0, reference.size - width + 1, width) if np.count_nonzero(reference[n : n + width]) > width / 2
    ]
    starts = starts[:: len(starts) // MAX_WINDOWS + 1]
    if not starts or not night.any():
        return None
    curves = [_match_scores(night, reference[start : start + width]) for start in starts]
    middles = np.array(starts) + width / 2
    padding = 2 * reference.size
    best, best_drift = np.zeros(1, np.float32), 0.0
    for drift in _drifts((starts[-1] - starts[0]) / RATE_HZ):
        starts_at = np.rint(padding - np.array(starts) - drift * middles).astype(np.int64)
        total = np.zeros(padding + reference.size + night.size, np.float32)
        for curve, place in zip(curves, starts_at, strict=True):
            total[place : place + curve.size] += curve
        if total.max() > best.max():
            best, best_drift = total, drift
    peak = int(best.argmax())
    overlapping = sum(0 <= peak - padding + start <= night.size - width for start in starts)
    if len(spans(best > best[peak] / MIN_PEAK_RATIO)) != 1 or best[peak] < MIN_SCORE * max(overlapping, 2):
        return None
    return TimeOffset((peak + vertex(*best[peak - 1 : peak + 2].tolist()) - padding) / RATE_HZ, best_drift)


def _normalised(values: Floats) -> Floats:
    """Scale a series by its typical amplitude and clip it. NaN becomes 0."""
    sizes = np.abs(values[np.isfinite(values)])
    typical = np.percentile(sizes, 75) if sizes.size else 0
    return np.clip(np.nan_to_num(values) / typical, -CLIP, CLIP) if typical else np.zeros(values.size)


def _match_scores(long: Floats, window: Floats) -> Floats:
    """Score a window at each position in a longer series, as `-log(1 - r²)`.

    Regular breathing matches itself fairly well a breath later, so a near-perfect match must count for much more.
    """
    from scipy.signal import oaconvolve

    window = window - window.mean()
    products = oaconvolve(long, window[::-1], "valid")
    totals = np.concatenate(((0.0,), np.cumsum(long**2)))
    power = totals[window.size :] - totals[: -window.size]
    return -np.log1p(-MAX_R_SQUARED * products**2 / np.maximum(power * (window @ window), 1e-3)).astype(np.float32)


def _drifts(span_s: float) -> list[float]:
    """List the clock drifts to try, the smallest first so that it wins a tie."""
    count = min(int(MAX_DRIFT * span_s / DRIFT_STEP_S), MAX_DRIFT_STEPS)
    return sorted(np.linspace(-MAX_DRIFT, MAX_DRIFT, 2 * count + 1).tolist(), key=abs) if count else [0.0]
