"""A harsh imitation of a mat of 4 x 7 force sensors at a frame a second, driven by any breathing.

Half of the cells are unloaded. In each pose a few of the others breathe clearly, by up to a tenth of their load.
Every cell creeps and steps in its own way, some by several breaths a minute, and the weight shifts now and then.
"""

import numpy as np

from sleepmon.core.samples import Rows

SHAPE = (4, 7)
CELLS = 28
TURN_S = 5


def wander(rng, times, every_s, deviations):
    """Random walks that run straight between knots, a column each."""
    shape = (len(deviations), int(1.3 * times[-1] / every_s) + 5)
    knots, walks = (every_s * rng.uniform(0.3, 1.7, shape)).cumsum(axis=1), rng.normal(size=shape).cumsum(axis=1)
    walks -= walks[:, :1]
    return np.column_stack([np.interp(times, *each) for each in zip(knots, walks, strict=True)]) * deviations


def pose(rng, times, volume_at, size):
    """The cells in one pose that begins at the first time, and the number of the one that breathes most clearly."""
    since = (times - times[0])[:, None]
    loaded = rng.permutation(CELLS) < rng.integers(10, 17)
    load = np.where(loaded, rng.uniform(200, 3000, CELLS), 0)
    clear = loaded & (rng.permutation(CELLS) < rng.choice((3, 8, 20)))
    clear[load.argmax()] = True
    gains = size * np.where(clear, rng.uniform(0.4, 1, CELLS), rng.uniform(0, 0.15, CELLS)) * rng.choice((-1, 1), CELLS)
    gains = np.clip(gains, -load / 10, load / 10)
    creep = size * np.exp(rng.uniform(np.log(0.1), np.log(3), CELLS))
    best = rng.choice(np.flatnonzero(abs(gains) > abs(gains).max() / 2))
    creep[best] = min(creep[best], 0.3 * abs(gains[best]))
    fading = 1 + 0.8 * np.sin(wander(rng, since[:, 0], 15, [0.4] * CELLS))
    breaths = np.column_stack([volume_at(times - lag_s) for lag_s in rng.uniform(0, 0.8, CELLS)])
    steps = (rng.random(breaths.shape) < np.diff(times).mean() / 90) * rng.normal(0, 2, breaths.shape) * creep
    drift = wander(rng, since[:, 0], 12, creep) + wander(rng, since[:, 0], 2, creep / 15) + steps.cumsum(axis=0)
    drift += 0.03 * load * np.log1p(since / 10)
    for at_s in rng.uniform(0, since[-1, 0], rng.poisson(since[-1, 0] / 150)):
        drift += np.clip((since - at_s) / rng.uniform(1, 8), 0, 1) * load * rng.normal(0, 0.03, CELLS)
    bounded = 0.6 * load * np.tanh(drift / (0.6 * load + 1))
    return (load + bounded + gains * fading * breaths + rng.normal(0, 0.7, breaths.shape)) * loaded, best


def strips(rng, volume_at, seconds, turns_s=(), rate_hz=1.0):
    """The frames of the whole mat, and those of a single sensor that is always the clearest cell."""
    times = np.arange(0, seconds, 1 / rate_hz)
    cells, alone = np.zeros((times.size, CELLS)), np.zeros(times.size)
    size = rng.choice((20, 60, 200))
    for start_s in (-TURN_S, *turns_s):
        after = times >= start_s
        values, best = pose(rng, times[after], volume_at, size * rng.uniform(0.4, 1.6))
        share = np.clip((times[after] - start_s) / TURN_S, 0, 1)
        thrash = 1 + (share < 1) * rng.normal(0, 0.15, share.size)
        cells[after] = (cells[after] + share[:, None] * (values - cells[after])) * thrash[:, None]
        alone[after] = (alone[after] + share * (values[:, best] - alone[after])) * thrash
    return Rows(times, np.rint(cells.clip(0, 4095))), Rows(times, np.rint(alone[:, None]))
