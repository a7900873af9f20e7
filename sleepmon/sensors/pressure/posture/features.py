"""The classifier's features of a map: pooled pressures and a histogram of oriented gradients, in the body's frame.

The frame's centre and size come from the load's moments, so the features do not depend on the mat's pitch, the person's
height or where they lie. Gradients are divided by the local contrast, so the mat's response curve matters little.
"""

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.sensors.pressure.posture.imprint import centres, resampling_weights

ALONG = np.linspace(-2.3, 2.7, 36)
ACROSS = np.linspace(-1.2, 1.2, 20)
"""The frame's sample points, in standard deviations of the load along the bed. One is about 0.4 m for an adult."""
BLUR = 0.05
"""The smoothing of the map, in the same unit."""
DIRECTIONS = np.arange(8) * np.pi / 4
UNITS = np.array([np.cos(DIRECTIONS), np.sin(DIRECTIONS)]).T


def _pool(points: int, blocks: int) -> Floats:
    """Overlapping triangular windows, so that a small shift changes little."""
    width = points / blocks
    return np.clip(1 - abs(centres(points, 1) - centres(blocks, width)[:, None]) / width, 0, None) / width


EDGE_POOLS = _pool(ALONG.size, 9), _pool(ACROSS.size, 5)
LEVEL_POOLS = _pool(ALONG.size, 12), _pool(ACROSS.size, 7)


def features_of(normalised: Floats, cell_m: tuple[float, float]) -> Floats:
    """The features of a normalised map."""
    patch = _frame(normalised, cell_m)
    slopes = np.array(np.gradient(patch)).reshape(2, -1)
    strength = np.hypot(*slopes) + 1e-9
    edges = (strength * np.clip(UNITS @ slopes / strength, 0, None) ** 4).reshape(-1, *patch.shape)
    edges = EDGE_POOLS[0] @ edges @ EDGE_POOLS[1].T
    contrast = np.sqrt((edges**2).sum(axis=0))
    edges /= contrast + 0.7 * contrast.mean()
    levels = LEVEL_POOLS[0] @ patch @ LEVEL_POOLS[1].T
    return np.concatenate([edges.ravel(), 0.25 * levels.ravel() / np.sqrt(np.mean(levels**2))])


def _frame(normalised: Floats, cell_m: tuple[float, float]) -> Floats:
    y, x = centres(normalised.shape[0], cell_m[0]), centres(normalised.shape[1], cell_m[1])
    by_row = normalised.sum(axis=1) / normalised.sum()
    middle = by_row @ y
    size = max(np.sqrt(by_row @ (y - middle) ** 2), cell_m[0])
    # Across the bed the trunk sets the centre, not the limbs.
    heavy = (normalised**3).sum(axis=0)
    down = resampling_weights(middle + size * ALONG, y.size, cell_m[0], size * BLUR)
    across = resampling_weights(heavy @ x / heavy.sum() + size * ACROSS, x.size, cell_m[1], size * BLUR)
    return down @ normalised @ across.T
