"""The heart rate from one sensor under a mattress, on sensors unlike those that the method was developed on."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import signal

from sleepmon.core.samples import Rows
from tests.support.pressure import Watched, mat_profile
from tests.validation.figure import Figure
from tests.validation.pressure import table

RATE_HZ, LENGTH_S, SETTLE_S = 50, 150, 30
SEEDS = range(100, 140)
"""The method was developed on others."""
WAVES = np.array([(0.07, 0.3), (0.15, -0.7), (0.23, 1), (0.32, -0.8), (0.42, 0.45), (0.51, -0.3), (0.6, 0.25)])
"""The usual delay and height of the H to N waves of a ballistocardiogram."""


def figures(data: Path) -> Iterator[Figure]:
    yield from pooled("One force sensor, played slower and faster", replayed(data), "real")
    yield from pooled("Made sensors with real beat and breath times", (made(data, n) for n in SEEDS), "simulated")
    shown = sum(np.isfinite(rate_errors(*made(data, seed, beating=False))[1]).sum() for seed in SEEDS)
    yield Figure("The same with breathing and no beats: time with a heart rate", shown, "s", "simulated")


def pooled(name, recordings, origin) -> Iterator[Figure]:
    errors = np.concatenate([rate_errors(*recording)[2] for recording in recordings])
    shown = errors[np.isfinite(errors)]
    yield Figure(f"{name}: time with a heart rate", 100 * shown.size / errors.size, "%", origin)
    yield Figure(f"{name}: heart rates within 5/min", 100 * np.mean(abs(shown) <= 5), "%", origin)


def rate_errors(times, loads, truth):
    """The seconds, the rates shown, and their errors against the reference's mean over the last 15 s."""
    night = Watched(Rows(times, loads[:, None]), mat_profile(1, 1))
    seconds, rates = (night.rates(field, SETTLE_S, np.inf) for field in ("time_s", "heart_rate"))
    rates = np.where(rates > 0, rates, np.nan)
    return seconds, rates, rates - [np.interp(np.arange(t - 15, t), *truth.T).mean() for t in seconds]


def replayed(data: Path):
    for name in ("bed_a", "bed_b"):
        times, loads = table(data / f"bed-pulse/{name}.csv.gz").T
        truth = table(data / f"bed-pulse/{name}.labels.csv")
        for speed in (0.6, 0.75, 0.9, 1.15):
            yield times / speed, loads, truth * (1 / speed, speed)


def made(data: Path, seed: int, beating: bool = True):
    """One sleeper's beats, each with a shape drawn for this sensor, under another's far larger breaths."""
    rng, times = np.random.default_rng(seed), np.arange(0, LENGTH_S, 1 / RATE_HZ)
    beats = table(rng.choice(sorted((data / "beats-stages").glob("*.csv.gz"))))[:, 0]
    beats = beats[rng.integers(beats.size - 600) :][:600]
    beats = (beats - beats[0]) * rng.uniform(0.8, 1.3)
    breaths = table(rng.choice(sorted((data / "breaths").glob("*.labels.csv"))))
    breaths = np.sort(breaths[breaths[:, 1] == 1, 0])
    phase = 2 * np.pi * np.interp(times + breaths[0], breaths, np.arange(breaths.size))
    breath = ((1 + np.cos(phase + rng.uniform(0, 0.6) * np.cos(phase))) / 2) ** rng.uniform(1, 2.5)
    breath *= np.interp(times, times[:: 4 * RATE_HZ], rng.lognormal(0, 0.15, times[:: 4 * RATE_HZ].size))
    delays = WAVES[:, 0] * rng.uniform(0.8, 1.2) + rng.normal(0, 0.01, len(WAVES))
    heights = WAVES[:, 1] * rng.lognormal(0, 0.4, len(WAVES))
    jolts = np.zeros(times.size)
    for beat_s in beats[beats < LENGTH_S]:
        near = slice(*times.searchsorted([beat_s - 0.1, beat_s + 1]))
        waves = np.exp(-(((times[near, None] - beat_s - delays) / 0.04) ** 2))
        jolts[near] += waves @ (heights * rng.lognormal(0, 0.2, len(WAVES)))
    jolts = signal.lfilter(*signal.butter(1, rng.choice([0.5, 2, 10]), fs=RATE_HZ), jolts)
    jolts *= (1 + rng.uniform(0, 0.7) * (breath - 0.5)) / jolts.std()
    noise = rng.normal(0, rng.uniform(0.2, 1.2), times.size) + np.cumsum(rng.normal(0, 0.1, times.size))
    loads = np.round(2000 + 2 * (beating * jolts + noise + np.exp(rng.uniform(2, 4.5)) * breath))
    seconds = np.arange(LENGTH_S + 1.0)
    truth = 60 * np.diff(np.interp(seconds, beats, np.arange(beats.size)))
    return times, loads, np.column_stack([seconds[:-1], truth])
