"""The pattern in which breathing presses on the mat: which patches rise with a breath, which fall, and how far."""

from typing import NamedTuple

import numpy as np

from sleepmon.dsp.trend import detrend
from sleepmon.samples import Floats
from sleepmon.sensors.pressure.history import Window

LEAST_S = 6.0
"""A breath and a half, at a usual rate."""
FRAMES_A_BREATH = 7
"""Faster frames are averaged down to this many in the shortest breath."""
LAG_SHARE = 0.45
"""Of the shortest breath. The fit is to changes over this time, which favours breaths over creep."""
MOST_PATCHES = 60
"""Only those that change most are fitted, which bounds the cost."""
SLOW_SHARE = 0.35
"""Slow breathing changes little in that time, so a second fit takes the fastest rate as this share of itself."""
NOISE_MARGIN = 1.0
"""Deviations above the strongest pattern that noise alone would show (the Marchenko-Pastur edge)."""
RIVAL, RIVAL_RATIO = 4, 3.0
"""Cells that each wander alone make many patterns of like power. Breathing has this many times that of the fourth."""
LEAST_SWINGS = 3
"""Creep, or one shift of a limb, changes direction less often."""
BREATHING_SHARE = 0.6
"""Of the power, no faster than the fastest breathing. A heartbeat has most of its own above that."""
RHYTHM_S, RHYTHM_SHARE = 18.0, 0.6
"""A rhythm has this share of its power within a fifth of its frequency, over at least this long."""


class Pattern(NamedTuple):
    shape: Floats
    """Of unit length, and positive on the whole where the trunk presses."""
    noise: Floats
    size: float
    """The root mean square of the wave along it."""
    frequency_hz: float
    rhythmic: bool


def find_pattern(window: Window, trunk: Floats, fastest_hz: float) -> Pattern | None:
    """The first principal component of a still window, if it stands above noise and swings as breathing does.

    `trunk` is the load under the trunk. Patches count by their own noise, so a faulty one does not lead.
    """
    if window.seconds < LEAST_S:
        return None
    return _fit(window, trunk, fastest_hz) or _fit(window, trunk, fastest_hz * SLOW_SHARE)


def _fit(window: Window, trunk: Floats, fastest_hz: float) -> Pattern | None:
    means = window.averaged(FRAMES_A_BREATH * fastest_hz)
    lag = max(round(LAG_SHARE * means.rate_hz / fastest_hz), 1)
    if means.times.size < lag + 8:
        return None
    noise = means.noise()
    changes = detrend(means.values[lag:] - means.values[:-lag], 1) / noise
    best = np.argsort((changes**2).sum(axis=0))[-MOST_PATCHES:]
    powers, axes = np.linalg.eigh(changes[:, best].T @ changes[:, best] / len(changes))
    needed = 2 * (1 + np.sqrt(noise.size / len(changes)) + NOISE_MARGIN) ** 2
    if powers.size >= 2 * RIVAL:
        needed = max(needed, RIVAL_RATIO * powers[-RIVAL])
    wave = changes[:, best] @ axes[:, -1]
    if powers[-1] < needed or _swings(wave) < LEAST_SWINGS:
        return None
    frequency_hz, breathing_share, peak_share = _spectrum(wave, means.rate_hz, fastest_hz)
    if breathing_share < BREATHING_SHARE:
        return None
    shape = wave @ changes * noise
    shape /= np.linalg.norm(shape) * (1 if shape @ trunk >= 0 else -1)
    size = float(detrend(means.values @ shape, 2).std())
    rhythmic = window.seconds >= RHYTHM_S and peak_share >= RHYTHM_SHARE and _swings(wave) >= 2 * LEAST_SWINGS
    return Pattern(shape, noise, size, frequency_hz, rhythmic)


def _swings(wave: Floats) -> int:
    signs = np.sign(wave[abs(wave) > 0.7 * wave.std()])
    return int(np.count_nonzero(np.diff(signs)))


def _spectrum(wave: Floats, rate_hz: float, fastest_hz: float) -> tuple[float, float, float]:
    """The strongest frequency, the share of power that breathing could have made, and the share near the strongest."""
    size = 4 * wave.size
    power, frequencies = abs(np.fft.rfft(wave * np.hanning(wave.size), size)) ** 2, np.fft.rfftfreq(size, 1 / rate_hz)
    peak_hz = float(frequencies[power.argmax()])
    near = abs(frequencies - peak_hz) <= max(peak_hz / 5, rate_hz / wave.size)
    return (
        peak_hz,
        float(power[frequencies <= 1.2 * fastest_hz].sum() / power.sum()),
        float(power[near].sum() / power.sum()),
    )
