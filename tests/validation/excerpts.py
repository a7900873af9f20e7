"""Excerpts of real breathing with something done to them: a pause, a turn, noise or a slow sensor."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from tests.support.breathing import noise

SECONDS = 140
BACKGROUNDS = ("white", "pink", "drifting", "smoothed", "smoothed", "steps", "heart", "spikes")
"""What may be left in a pause. Smooth noise is the most like breathing, so it is drawn twice as often."""
LOUDEST = {"white": 0.6, "pink": 0.35, "drifting": 0.4, "smoothed": 0.12}
"""The largest deviation of each noise, in breaths."""
ROOM = 0.14
"""A sensor that is not worn feels the room too, which adds smooth noise of up to this deviation."""


def excerpts(recording, count, rng):
    for _ in range(count):
        excerpt, size = _cut(recording, rng)
        kind = rng.choice(["pause", "shrink", "none", "nobody"], p=[0.4, 0.25, 0.15, 0.2])
        if size > 0:
            rate_hz = (
                rng.choice([np.inf, 4, 2, 1], p=[0.75, 0.15, 0.04, 0.06]) if recording.kind != "preterm" else np.inf
            )
            # A slow sensor cannot tell spikes or a heartbeat from breathing by their form, so it is not taught to.
            colours = rng.choice(
                BACKGROUNDS if rate_hz > 4 else BACKGROUNDS[:-2], rng.choice([1, 1, 2, 3]), replace=False
            )
            excerpt = replace(excerpt, worn=bool(rng.random() < 0.75))
            yield _degrade(_change(excerpt, size, kind, colours, rng), size, rate_hz, rng)


def _cut(recording, rng):
    """A stretch as lung volume, played faster or slower, with the size of its breaths."""
    [(name, values)] = recording.channels.items()
    speed = np.exp(rng.uniform(-0.45, 0.3))
    start_s = rng.uniform(0, max(recording.times[-1] - SECONDS * speed, 0))
    part = slice(*recording.times.searchsorted((start_s, start_s + SECONDS * speed)))
    values, times = values[part], (recording.times[part] - recording.times[part][0]) / speed
    samples = round(5 / (times[1] - times[0]))
    if name == "flow":
        values = values.cumsum()
        values = values - ndimage.gaussian_filter1d(values, 2 * samples, mode="nearest")
    swings = ndimage.maximum_filter1d(values, samples) - ndimage.minimum_filter1d(values, samples)
    breaths, doubtful = ((x - recording.times[part][0]) / speed for x in (recording.breaths, recording.doubtful))
    excerpt = replace(recording, times=times, channels={"chest": values}, breaths=breaths, doubtful=doubtful, pauses=[])
    return excerpt, float(np.median(swings[: values.size // 3]))


def _change(excerpt, size, kind, colours, rng):
    """From about a minute on, perhaps after a turn, the breathing shrinks, or stops for a time."""
    times, values = excerpt.times, excerpt.channels["chest"]
    at = int(times.searchsorted(rng.uniform(0.25, 0.4) * times[-1])) * (kind != "nobody")
    after, turned = times[at:] - times[at], kind != "nobody" and rng.random() < 0.5
    rest, pauses = values[at:] - values[at], []
    if kind == "shrink":
        rest = rest * np.exp(rng.uniform(np.log(0.05 if turned else 0.15), np.log(0.6)))
    elif kind != "none":
        pause_s = after[-1] + 1 if kind == "nobody" else rng.uniform(25, 100)
        resumed = min(int(after.searchsorted(pause_s)), after.size - 1)
        hiss = np.std(np.diff(values, 2)) / 6**0.5 * rng.normal(size=after.size) * (kind != "nobody")
        rest = np.where(
            after < pause_s,
            hiss + size * _background(after, colours, excerpt, rng),
            rest - rest[resumed],
        )
        pauses = [(times[at] + 2.5 * (kind != "nobody"), times[at] + pause_s - 2)]
    settling = (
        rng.uniform(-1, 1)
        * (rng.choice([1, 4, 20]) if turned else kind != "nobody")
        * (1 - np.exp(-after / rng.uniform(4, 15)))
    )
    values = np.concatenate((values[:at], values[at] + rest + size * settling))
    moving = turned & (times < times[at]) & (times > times[at] - rng.uniform(2, 8))
    values = values + moving * 8 * size * np.sin(rng.uniform(4, 9) * times)
    doubtful = np.sort(
        np.concatenate((excerpt.doubtful, times[moving], times[at] + np.arange(3), np.ravel(pauses) + 1))
    )
    breaths = excerpt.breaths[np.searchsorted(np.ravel(pauses) + [-3.5, 2] * len(pauses), excerpt.breaths) % 2 == 0]
    return replace(excerpt, channels={"chest": values}, breaths=breaths, pauses=pauses, doubtful=doubtful)


def _background(times, colours, excerpt, rng):
    """What a sensor shows of someone who is not breathing, in breaths."""
    total, max_rate = np.zeros(times.size), excerpt.settings.max_rate
    for colour in colours:
        if colour == "heart":
            rates = np.interp(times, (0, 40), max_rate * rng.uniform((1.25, 1.1), 2.3))
            phases = np.cumsum(rates * (1 + 0.04 * np.sin(times / 3))) * (times[1] - times[0]) / 60
            total += _between(0.01, 0.2, rng) * np.exp(rng.uniform(1, 3) * (np.cos(2 * np.pi * phases) - 1))
        elif colour == "spikes":
            total += (
                _between(0.2, 2, rng)
                * rng.choice((-1, 1))
                * (times % rng.uniform(2, 6) < rng.uniform(0.3, 1) * 10 / max_rate)
            )
        elif colour == "steps":
            total += sum(rng.normal(0, 0.3) * (times > at_s) for at_s in rng.uniform(0, times[-1], 3))
        else:
            total += _between(0.1, 1, rng) * LOUDEST[colour] * noise(colour, times, rng.integers(1 << 30))
    if not excerpt.worn:
        total += _between(0.02, ROOM, rng) * noise("smoothed", times, rng.integers(1 << 30))
    return total


def _degrade(excerpt, size, rate_hz, rng):
    """As a noisier or a slower sensor would give it."""
    times, values = excerpt.times, excerpt.channels["chest"]
    if rng.random() < 0.33:
        deviation = rng.uniform(0.2, 0.75) if rate_hz > 4 and rng.random() < 0.5 else _between(0.02, 0.2, rng)
        values = values + size * deviation * (0.1 / (times[1] - times[0])) ** 0.5 * rng.normal(size=times.size)
    every = max(round(1 / (times[1] - times[0]) / rate_hz), 1)
    return replace(excerpt, times=times[::every], channels={"chest": ndimage.uniform_filter1d(values, every)[::every]})


def _between(low, high, rng):
    return np.exp(rng.uniform(np.log(low), np.log(high)))
