"""What the fitted classifier sees of a map: levels and edge directions in a frame that is set on the body itself.

The frame's centre and size come from the load's moments, so the mat's pitch, the person's height and where they lie
drop out. Edges are divided by the contrast around them, so the mat's response curve matters little.
"""

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.sensors.pressure.posture.imprint import centres, sampler

ALONG = np.linspace(-2.3, 2.7, 36)
ACROSS = np.linspace(-1.2, 1.2, 20)
"""The frame, in standard deviations of the load along the bed: about 0.4 m for an adult."""
BLUR = 0.05
"""In the same unit."""
DIRECTIONS = np.arange(8) * np.pi / 4
UNITS = np.array([np.cos(DIRECTIONS), np.sin(DIRECTIONS)]).T


def _pool(points: int, blocks: int) -> Floats:
    """Overlapping triangular windows, so that a small shift changes little."""
    width = points / blocks
    return np.clip(1 - abs(centres(points, 1) - centres(blocks, width)[:, None]) / width, 0, None) / width


EDGE_POOLS = _pool(ALONG.size, 9), _pool(ACROSS.size, 5)
LEVEL_POOLS = _pool(ALONG.size, 12), _pool(ACROSS.size, 7)


def describe(flat: Floats, cell_m: tuple[float, float]) -> Floats:
    """The features of a flattened map."""
    patch = _frame(flat, cell_m)
    slopes = np.array(np.gradient(patch)).reshape(2, -1)
    strength = np.hypot(*slopes) + 1e-9
    edges = (strength * np.clip(UNITS @ slopes / strength, 0, None) ** 4).reshape(-1, *patch.shape)
    edges = EDGE_POOLS[0] @ edges @ EDGE_POOLS[1].T
    contrast = np.sqrt((edges**2).sum(axis=0))
    edges /= contrast + 0.7 * contrast.mean()
    levels = LEVEL_POOLS[0] @ patch @ LEVEL_POOLS[1].T
    return np.concatenate([edges.ravel(), 0.25 * levels.ravel() / np.sqrt(np.mean(levels**2))])


def _frame(flat: Floats, cell_m: tuple[float, float]) -> Floats:
    y, x = centres(flat.shape[0], cell_m[0]), centres(flat.shape[1], cell_m[1])
    by_row = flat.sum(axis=1) / flat.sum()
    middle = by_row @ y
    size = max(np.sqrt(by_row @ (y - middle) ** 2), cell_m[0])
    # Across the bed the trunk sets the centre, not the limbs.
    heavy = (flat**3).sum(axis=0)
    down = sampler(middle + size * ALONG, y.size, cell_m[0], size * BLUR)
    across = sampler(heavy @ x / heavy.sum() + size * ACROSS, x.size, cell_m[1], size * BLUR)
    return down @ flat @ across.T
