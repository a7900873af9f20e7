"""Puts an unevenly sampled wave with gaps on an even grid, as its changes."""

import numpy as np

from sleepmon.samples import Floats

GRID_HZ = 20
GAP_S = 0.35
"""Longer than this between samples, and a beat could hide there."""
SPIKE_RATIO = 3.0
"""Changes are clipped at this many times their 90th percentile, so that one jolt does not fill the spectrum."""


def even_steps(times: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The changes along the last axis on the grid that ends with `times`, and 1 where they are known.

    Across a gap they are 0, so a wave may come back at another level. Each grid value is the mean over its cell, so
    that what is faster than the grid does not fold into the pulse band.
    """
    cells = int((times[-1] - times[0]) * GRID_HZ + 1e-6)
    if cells < 2:
        return values[..., :0], times[:0]
    spacing = times[1:] - times[:-1]
    joined = spacing <= GAP_S
    rises = (values[..., 1:] - values[..., :-1]) * joined
    levels = np.cumsum(rises, axis=-1) - rises
    pieces = (levels + rises / 2) * spacing
    edges = times[-1] + np.arange(-cells, 1) / GRID_HZ
    piece = np.searchsorted(times[1:-1], edges, "right")
    inside = edges - times[piece]
    areas = (np.cumsum(pieces, axis=-1) - pieces)[..., piece]
    areas += inside * (levels[..., piece] + rises[..., piece] * (inside / spacing[piece] / 2))
    known = joined[piece[1:-1]].astype(float)
    steps = (areas[..., 2:] - 2 * areas[..., 1:-1] + areas[..., :-2]) * (GRID_HZ * known)
    limit = SPIKE_RATIO * np.sort(abs(steps))[..., [int(0.9 * known.size)]]
    # Rounding leaves a ripple on a straight line, and it can be periodic.
    limit *= np.ptp(steps, axis=-1, keepdims=True) > 1e-9 * abs(values).max()
    return np.minimum(np.maximum(steps, -limit), limit), known
