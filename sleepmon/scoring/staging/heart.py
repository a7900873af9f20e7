"""The heart rate in each 30 s epoch.

The mean and standard deviation are those of Sato, Katoh, Kishino and Fukui, "Estimation of sleep rhythm using the
infrared images of facial area". They come from the beats here, and not from a spectrum.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sleepmon.core.samples import Floats
from sleepmon.dsp.filters import trailing_median
from sleepmon.scoring.staging.measures import EPOCH_S, RATE_HZ, SAMPLES, measure_trace

INTERVALS_S = (0.25, 2.5)
"""No heart beats faster than 240 a minute or slower than 24."""
OUTLIER = 0.25
"""An interval that differs from its neighbours' median by this share is a missed, extra or ectopic beat."""
MIN_COVER = 0.5
"""Normal intervals must fill this share of an epoch for it to have a rate."""
MIN_EPOCHS = 30
"""Epochs are judged against the rest of the night, which takes a quarter of an hour of beats at the least."""


@dataclass(frozen=True, slots=True)
class Heart:
    """A row an epoch. `mean` and `deviation` are beats a minute, and NaN where there are too few beats."""

    mean: Floats
    deviation: Floats
    measures: dict[str, Floats]
    """What the classifiers are fed. Empty for a night that is too short."""

    @property
    def known(self) -> NDArray[np.bool_]:
        return np.isfinite(self.mean)


def measure_heart(beats: Floats, epochs: int, trusted: NDArray[np.bool_] | None = None) -> Heart:
    """`beats` are times in seconds, rising. With `trusted`, only those of the epochs that it marks are used."""
    beats = beats[(beats >= 0) & (beats < epochs * EPOCH_S)]
    times, intervals = _normal_intervals(beats if trusted is None else beats[trusted[(beats // EPOCH_S).astype(int)]])
    index = (times // EPOCH_S).astype(np.int64)
    counts = np.bincount(index, minlength=epochs).astype(np.float64)
    counts[np.bincount(index, intervals, epochs) < MIN_COVER * EPOCH_S] = np.nan
    rates = 60 / intervals
    mean = np.bincount(index, rates, epochs) / counts
    deviation = np.sqrt(np.bincount(index, (rates - mean[index]) ** 2, epochs) / counts)
    if np.isfinite(mean).sum() < MIN_EPOCHS:
        return Heart(mean, deviation, {})
    # In logarithms, a swing is the same share of a slow heart and of a fast one.
    trace = np.interp(np.arange(epochs * SAMPLES) / RATE_HZ, times, np.log(rates))
    return Heart(mean, deviation, measure_trace(trace))


def _normal_intervals(beats: Floats) -> tuple[Floats, Floats]:
    """The end and the length of each interval between two normal beats."""
    times, intervals = beats[1:], np.diff(beats)
    possible = (intervals >= INTERVALS_S[0]) & (intervals <= INTERVALS_S[1])
    times, intervals = times[possible], intervals[possible]
    if not intervals.size:
        return times, intervals
    medians = trailing_median(np.pad(intervals, 4, mode="edge"), 9)
    normal = np.abs(intervals / medians - 1) < OUTLIER
    return times[normal], intervals[normal]
