"""Puts an unevenly sampled wave with gaps on an even grid, as its changes."""

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.dsp.resample import resample

GRID_HZ = 20
GAP_S = 0.35
"""Longer than this between samples, and a beat could hide there."""
OVERSAMPLING = 3
"""Each grid value is the mean of this many, so that what is faster than the grid does not fold into the pulse band."""
SPIKE_RATIO = 3.0
"""Changes are clipped at this many times their 90th percentile, so that one artifact does not fill the spectrum."""


def even_steps(times: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The changes along the last axis on the grid that ends with `times`, and 1 where they are known.

    Across a gap they are 0, so a wave may come back at another level.
    """
    cells = int((times[-1] - times[0]) * GRID_HZ + 1e-6)
    if cells < 2:
        return values[..., :0], times[:0]
    joined = np.diff(times, prepend=times[0]) <= GAP_S
    levels = np.cumsum(np.diff(values, prepend=values[..., :1]) * joined, axis=-1)
    step_s = 1 / (GRID_HZ * OVERSAMPLING)
    grid = times[-1] + (np.arange(-cells * OVERSAMPLING, 0) + 0.5) * step_s
    fine = resample(times, levels.reshape(-1, times.size), grid, step_s)
    known = joined[times.searchsorted(grid[OVERSAMPLING::OVERSAMPLING])].astype(float)
    means = fine.reshape(*values.shape[:-1], cells, OVERSAMPLING) @ np.full(OVERSAMPLING, 1 / OVERSAMPLING)
    steps = np.diff(means) * known
    limit = SPIKE_RATIO * np.sort(abs(steps))[..., [int(0.9 * known.size)]]
    # Rounding leaves a ripple on a straight line, and it can be periodic.
    limit *= np.ptp(steps, axis=-1, keepdims=True) > 1e-9 * abs(values).max()
    return np.minimum(np.maximum(steps, -limit), limit), known
