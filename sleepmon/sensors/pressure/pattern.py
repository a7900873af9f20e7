"""Finds the spatial pattern of breathing in a window of patches: each patch's gain and noise, and the evidence.

The method is factor analysis with one common factor, fitted to the patches' changes. Principal components would follow
whatever moves most, which on a real mat is a creeping cell.
"""

from typing import NamedTuple

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.dsp.causal import second_difference
from sleepmon.dsp.periodicity import periodicity
from sleepmon.dsp.robust import quantiles
from sleepmon.dsp.trend import detrend
from sleepmon.sensors.pressure.history import MatWindow

MIN_S = 6.0
"""The shortest window holds a breath and two thirds at a usual rate."""
FRAMES_A_BREATH = 7
"""Faster frames are averaged down to this many in the shortest breath."""
LAG_SHARE = 0.45
"""The fit is to changes over this share of the shortest breath, which favours breaths over creep."""
SLOW_SHARE = 0.35
"""Slow breathing changes little in that time. So if the fit fails, it is tried with this share of the fastest rate."""
CLIP_RATIO = 2.5
"""A change is clipped at this many times the patch's 80th percentile, so that no jump or sigh leads the fit."""
MIN_NOISE = 0.005
"""A patch's noise is at least this share of its variance, so that no single clean patch takes all the weight."""
CREEP_WEIGHT = 0.5
"""Creep counts for this share in a patch's noise, since the respiration tracker removes most of a steady drift."""
ROUNDS = 3
DEGREES_OF_FREEDOM = 3.5
"""Noise that looks periodic has about this many degrees of freedom a cycle."""
MIN_FRAMES, WHITE_LAGS = 2.3, 2.9
"""A cycle needs the first number of frames. One shorter than the second number of lags counts half, because the changes
of white noise seem to repeat that fast."""
CHANCE_LOG_RATIO = 2.0
"""The log-likelihood ratio by which a patch may agree with the others through chance."""
MIN_PERIODICITY = 0.45
"""A pattern needs this periodicity. A shift of weight also moves many patches together, but it does not repeat."""
MANY_PATCHES = 16
"""With fewer patches than this the evidence is raised, since there are fewer comparisons to pass by chance."""
LIKELY_EVIDENCE, CLEAR_EVIDENCE, SURE_EVIDENCE = 12.0, 17.0, 28.0
"""Simulated creep reaches this evidence in about 1 search of 100, 1 of 500, and 1 of 4,000."""


class BreathingPattern(NamedTuple):
    """How breathing moves each patch, with its amplitude, its frequency and the evidence for it."""

    shape: Floats
    """Each patch's gain. The vector has unit length, and is positive on the whole under the trunk."""
    noise: Floats
    """The standard deviation of each patch's changes that breathing does not explain."""
    size: float
    """The root mean square of the wave along the shape."""
    frequency_hz: float
    evidence: float
    """A log-likelihood ratio against noise, from the wave's periodicity and from the agreement of the patches."""


def find_pattern(window: MatWindow, trunk: Floats, fastest_hz: float) -> BreathingPattern | None:
    """The likely pattern in a still window, if there is one. `trunk` is the load under the trunk."""
    if window.seconds < MIN_S:
        return None
    return _fit(window, trunk, fastest_hz) or _fit(window, trunk, fastest_hz * SLOW_SHARE)


def _fit(window: MatWindow, trunk: Floats, fastest_hz: float) -> BreathingPattern | None:
    means = window.averaged(FRAMES_A_BREATH * fastest_hz)
    lag = max(round(LAG_SHARE * means.rate_hz / fastest_hz), 1)
    if means.times.size < 2 * lag + 7:
        return None
    creeping = _changes(means.values, lag)
    changes = detrend(creeping, 1 + int(means.seconds * fastest_hz / 8))
    scales = changes.std(axis=0)
    live = scales > 1e-9 * abs(means.values[-1])
    if not live.any():
        return None
    waves = changes[:, live] / scales[live]
    scores, periods_s = _breathing_periodicity(waves, means.rate_hz, fastest_hz)
    # Creep often seems to repeat once or twice, so a wave with more cycles counts for more.
    gains, noise = _factor(waves, scores * (1 - periods_s / means.seconds))
    wave = waves @ (gains / noise)
    (score,), (period_s,) = _breathing_periodicity(wave[:, None], means.rate_hz, fastest_hz)
    if score < MIN_PERIODICITY:
        return None
    cycles = means.seconds / max(period_s, 2 / fastest_hz) / (2 if period_s * means.rate_hz < WHITE_LAGS * lag else 1)
    freedom = min(DEGREES_OF_FREEDOM * cycles, 0.8 * len(waves))
    evidence = _log_ratio(score**2, freedom * (1 - period_s / means.seconds))
    evidence += _agreement(waves, gains / noise, freedom) + 2 * np.log(max(MANY_PATCHES / waves.shape[1], 1))
    if evidence < LIKELY_EVIDENCE:
        return None
    # A gain that chance could have given is shrunk toward 0, or a creeping patch would set the scale.
    shape, deviations = np.zeros(scales.size), np.full(scales.size, scales.max())
    shape[live] = scales[live] * gains * np.maximum(1 - CHANCE_LOG_RATIO / freedom * noise / (gains**2 + 1e-12), 0)
    deviations[live] = np.sqrt(scales[live] ** 2 * noise + CREEP_WEIGHT * ((creeping - changes)[:, live] ** 2).mean(0))
    if not (length := float(np.linalg.norm(shape))):
        return None
    phase = np.pi / means.rate_hz / period_s
    filter_gain = 2 * max(np.sin(lag * phase) ** 2 / (lag * np.sin(phase)), 0.1)
    sign = 1 if shape @ trunk >= 0 else -1
    return BreathingPattern(sign * shape / length, deviations, length / filter_gain, 1 / period_s, float(evidence))


def _changes(values: Floats, lag: int) -> Floats:
    """Each patch's change from the mean of `lag` frames to that of the next, with its jumps clipped."""
    slopes = np.diff(values, axis=0)
    median = quantiles(slopes, 0.5, axis=0)
    limit = CLIP_RATIO * quantiles(abs(slopes - median), 0.8, axis=0)
    levels = np.cumsum(np.vstack([np.zeros_like(limit), np.clip(slopes, median - limit, median + limit)]), axis=0)
    sums = np.cumsum(np.vstack([np.zeros_like(limit), levels]), axis=0)
    return second_difference(sums, lag) / lag


def _breathing_periodicity(waves: Floats, rate_hz: float, fastest_hz: float) -> tuple[Floats, Floats]:
    """The periodicity and period of each wave. One that is too fast for breathing, as a heartbeat is, scores 0."""
    scores, periods_s = periodicity(waves, rate_hz)
    return scores * (periods_s >= max(1 / (1.2 * fastest_hz), MIN_FRAMES / rate_hz)), periods_s


def _factor(waves: Floats, scores: Floats) -> tuple[Floats, Floats]:
    """Each wave's loading on the common factor, and its residual variance. The waves must have unit variance.

    The iteration starts from the periodic waves, and no wave counts as cleaner than its periodicity suggests. So it
    ends on the best patch alone if the others add nothing. The factor's derivative is fitted too, so that a patch that
    only lags behind the others does not count as noisy.
    """
    noise = np.maximum(1 - scores, 0.05) / (scores + 0.05)
    least = np.maximum((scores.max() - scores) / 2, MIN_NOISE)
    weighed = waves / np.sqrt(noise)
    factor = np.linalg.eigh(weighed @ weighed.T)[1][:, -1]
    for _ in range(ROUNDS):
        basis = np.linalg.qr(np.column_stack([factor, np.gradient(factor)]))[0]
        gains, lagging = basis.T @ waves / np.sqrt(len(waves))
        noise = np.maximum(1 - gains**2 - lagging**2, least)
        factor = waves @ (gains / noise)
    return gains, noise


def _agreement(waves: Floats, weights: Floats, freedom: float) -> float:
    """The evidence that the patches move together, from each one's correlation with the weighted sum of the others."""
    others = (waves @ weights)[:, None] - waves * weights
    explained = (waves * others).mean(axis=0) ** 2 / ((others**2).mean(axis=0) + 1e-12)
    return float(np.maximum(_log_ratio(explained, freedom) - CHANCE_LOG_RATIO, 0).sum())


def _log_ratio(explained: Floats, freedom: float) -> Floats:
    """The log-likelihood ratio of a fit that explains this share of the variance of so many independent values."""
    return -(freedom - 2) / 2 * np.log(np.maximum(1 - explained, MIN_NOISE))
