"""Series with gaps: loading a night's waveforms on an even grid, and reducing values to the columns of a plot."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.recording.read import StoredNight

DRIFT_S = 20
"""Detrending subtracts the moving mean over this time, which is longer than any breath."""
MAX_RATE_HZ = 100
UNITS = {"volume_ml": "mL", "pulse_rate": "/min", "pulse_rate_sd": "/min", "pulse_rate_band": "/min"}
"""Any other waveform is in arbitrary units."""


@dataclass(frozen=True, slots=True)
class Waves:
    """Sample `n` is at `n / rate_hz`. NaN is not known, and a channel with no value at all is left out."""

    rate_hz: int
    channels: dict[str, Floats]


def load_waves(night: StoredNight, duration_s: int, only: Collection[str] | None = None) -> Waves:
    """Load a night's waveforms, or `only` those named."""
    rate_hz, channels = 0, {}
    for rows in night.numbers("waveforms"):
        rate_hz = rate_hz or _rate_hz(rows.times)
        indices = np.rint(rows.times * rate_hz)
        inside = (indices >= 0) & (indices < duration_s * rate_hz)
        for name, column in zip(rows.names, rows.values.T, strict=True):
            if (only is None or name in only) and (known := inside & np.isfinite(column)).any():
                if name not in channels:
                    channels[name] = np.full(duration_s * rate_hz, np.nan)
                channels[name][indices[known].astype(np.int64)] = column[known]
    return Waves(rate_hz or 1, channels)


def _rate_hz(times: Floats) -> int:
    """Estimate the sampling rate. Times are rounded to a millisecond, so the steps that are not gaps are averaged."""
    steps = np.diff(times)
    steps = steps[steps > 0]
    regular = steps[steps < 1.5 * np.median(steps)] if steps.size else np.ones(1)
    return int(np.clip(np.rint(1 / regular.mean()), 1, MAX_RATE_HZ)) if regular.size else 1


def means_between(values: Floats, starts: Floats, ends: Floats) -> Floats:
    """Return the mean of the known values in each range of indices. A range has at least its first value."""
    known = np.isfinite(values)
    sums, counts = (np.concatenate(((0.0,), np.cumsum(each))) for each in (np.where(known, values, 0.0), known))
    first = np.clip(starts, 0, values.size).astype(np.int64)
    last = np.clip(np.maximum(ends, first + 1), 0, values.size).astype(np.int64)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(
            counts[last] > counts[first], (sums[last] - sums[first]) / (counts[last] - counts[first]), np.nan
        )


def column_means(values: Floats, edges: Floats) -> Floats:
    """Return the mean of the known values between each two edges, which are indices."""
    return means_between(values, edges[:-1], edges[1:])


def column_extremes(values: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """Return the minimum and maximum between each two edges. Neighbours share a value, to keep a line unbroken."""
    first = int(np.clip(edges[0], 0, values.size))
    shown = np.append(values[first : int(edges[-1]) + 1], np.nan)
    indices = np.clip(edges - first, 0, shown.size - 1).astype(np.int64)
    following = shown[indices[1:]]
    low, high = np.fmin.reduceat(shown, indices)[:-1], np.fmax.reduceat(shown, indices)[:-1]
    return np.minimum(low, np.fmin(low, following)), np.maximum(high, np.fmax(high, following))


def subtract_moving_mean(values: Floats, rate_hz: float) -> Floats:
    indices, half_width = np.arange(values.size, dtype=np.float64), DRIFT_S * rate_hz / 2
    return values - means_between(values, indices - half_width, indices + half_width)


def percentile_range(values: Floats, percent: float = 5) -> tuple[float, float] | None:
    """Return the percentiles `percent` and 100 - `percent` of the known values, or None if there are none."""
    known = values[np.isfinite(values)]
    if not known.size:
        return None
    low, high = np.percentile(known, (percent, 100 - percent))
    return float(low), float(high)


def rate_scale(values: Floats) -> tuple[int, int]:
    """Return round limits for a plot of rates, far enough apart that a steady rate does not look erratic."""
    low, high = percentile_range(values, 0) or (0, 0)
    return max(5 * int((low - 1) // 5), 0), 5 * int((high + 1) // 5 + 1)
