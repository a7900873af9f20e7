"""Series with gaps: loading a night's waveforms on an even grid, and thinning values to the columns of a plot."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.recording.read import StoredNight

DRIFT_S = 20
"""Longer than any breath. The mean over this time is drift, and is taken away."""
FASTEST_HZ = 100
UNITS = {"volume_ml": "mL", "pulse_rate": "/min", "pulse_rate_sd": "/min", "pulse_rate_band": "/min"}
"""Any other waveform is in arbitrary units."""


@dataclass(frozen=True, slots=True)
class Waves:
    """Sample `n` is at `n / rate_hz`. NaN is not known, and a channel with no value at all is left out."""

    rate_hz: int
    channels: dict[str, Floats]


def load_waves(night: StoredNight, duration_s: int, only: Collection[str] | None = None) -> Waves:
    rate_hz, channels = 0, {}
    for rows in night.numbers("waveforms"):
        rate_hz = rate_hz or _rate_hz(rows.times)
        places = np.rint(rows.times * rate_hz)
        inside = (places >= 0) & (places < duration_s * rate_hz)
        for name, column in zip(rows.names, rows.values.T, strict=True):
            if (only is None or name in only) and (known := inside & np.isfinite(column)).any():
                if name not in channels:
                    channels[name] = np.full(duration_s * rate_hz, np.nan)
                channels[name][places[known].astype(np.int64)] = column[known]
    return Waves(rate_hz or 1, channels)


def _rate_hz(times: Floats) -> int:
    """Times are rounded to a millisecond, so the usual steps are averaged."""
    steps = np.diff(times)
    steps = steps[steps > 0]
    usual = steps[steps < 1.5 * np.median(steps)] if steps.size else np.ones(1)
    return int(np.clip(np.rint(1 / usual.mean()), 1, FASTEST_HZ)) if usual.size else 1


def means_between(values: Floats, starts: Floats, ends: Floats) -> Floats:
    """The mean of the known values in each stretch of indices. A stretch holds at least the value that it starts in."""
    known = np.isfinite(values)
    sums, counts = (np.concatenate(((0.0,), np.cumsum(each))) for each in (np.where(known, values, 0.0), known))
    first = np.clip(starts, 0, values.size).astype(np.int64)
    last = np.clip(np.maximum(ends, first + 1), 0, values.size).astype(np.int64)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(
            counts[last] > counts[first], (sums[last] - sums[first]) / (counts[last] - counts[first]), np.nan
        )


def column_means(values: Floats, edges: Floats) -> Floats:
    return means_between(values, edges[:-1], edges[1:])


def column_extremes(values: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest between each two edges. Neighbours share a value, so that a line is unbroken."""
    first = int(np.clip(edges[0], 0, values.size))
    shown = np.append(values[first : int(edges[-1]) + 1], np.nan)
    places = np.clip(edges - first, 0, shown.size - 1).astype(np.int64)
    following = shown[places[1:]]
    low, high = np.fmin.reduceat(shown, places)[:-1], np.fmax.reduceat(shown, places)[:-1]
    return np.minimum(low, np.fmin(low, following)), np.maximum(high, np.fmax(high, following))


def without_drift(values: Floats, rate_hz: float) -> Floats:
    places, reach = np.arange(values.size, dtype=np.float64), DRIFT_S * rate_hz / 2
    return values - means_between(values, places - reach, places + reach)


def usual_range(values: Floats, percent: float = 5) -> tuple[float, float] | None:
    """What all but `percent` at each end lies within."""
    known = values[np.isfinite(values)]
    if not known.size:
        return None
    low, high = np.percentile(known, (percent, 100 - percent))
    return float(low), float(high)


def rate_scale(values: Floats) -> tuple[int, int]:
    """Round limits for a plot of rates. They are never so close that a steady rate looks wild."""
    low, high = usual_range(values, 0) or (0, 0)
    return max(5 * int((low - 1) // 5), 0), 5 * int((high + 1) // 5 + 1)
