"""Fit the weights that tell breathing from smoothed noise.

    SLEEPMON_DATA=FOLDER python -m tests.validation.fit_likeness

The breathing is chest impedance (BIDMC, Pimentel et al. 2016, PhysioNet), belts (Apnea-ECG, Penzel et al. 2000,
PhysioNet) and depth-camera traces (SierraBravo0705/rr-realsense). The noise is made here.
"""

import os
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.signal import butter, lfilter

from sleepmon.vitals.breathing.likeness import traits
from sleepmon.vitals.breathing.rhythm import find_rhythm
from sleepmon.vitals.breathing.settings import BreathingSettings
from sleepmon.vitals.breathing.trace import GRID_HZ, Trace

WINDOWS_S = (8, 12, 18, 27, 40)
NOISES = 200


def recordings(data):
    """The cells of each, its sample rate, and how many windows of each length to take from it."""
    for pattern, rate_hz, count in (("breaths/*", GRID_HZ, 25), ("depth/*", GRID_HZ, 10), ("apnea/[bc]*", 1, 70)):
        for path in sorted(data.glob(f"{pattern}.csv.gz")):
            trace, samples = Trace(), np.loadtxt(path, delimiter=",", skiprows=1)
            trace.append(samples[:, [0, 1, 1, 1]].T)
            yield trace.breathing(trace.first, trace.end_at(np.inf)), rate_hz, count


def noises(rng):
    """Noise through filters of many kinds. Some is spiky, and some keeps a white floor."""
    for index in range(NOISES):
        kicks = rng.normal(size=1200 * GRID_HZ) ** (1 if index % 5 else 3)
        kicks = kicks if index % 15 else np.abs(kicks)
        if index % 4:
            values = lfilter(*butter(rng.choice([2, 2, 4]), 0.2 ** rng.random(), fs=GRID_HZ), kicks)
        else:
            values = np.convolve(kicks, np.hanning(rng.integers(8, 25)), "same")
        yield values / values.std() + rng.choice([0, 0.01, 0.03, 0.3]) * rng.normal(size=values.size), GRID_HZ, 40


def examples(traces, rng):
    for cells, rate_hz, count in traces:
        for size in np.repeat(WINDOWS_S, count) * GRID_HZ:
            values = cells[rng.integers(cells.size - size) :][:size]
            rhythm = find_rhythm(values, rate_hz, BreathingSettings())
            if rhythm:
                yield traits(values, rhythm.period_s * GRID_HZ)


def fit(data):
    rng = np.random.default_rng(0)
    signed = np.r_[list(examples(recordings(data), rng)), -np.array(list(examples(noises(rng), rng)))]
    return minimize(lambda weights: np.logaddexp(0, -signed @ weights).sum(), np.zeros(signed.shape[1])).x


if __name__ == "__main__":
    print(fit(Path(os.environ["SLEEPMON_DATA"])).round(2).tolist())
