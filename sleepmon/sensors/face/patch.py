"""How much brighter the skin is than in the last frame.

After Itoh, Maeda, Mizutani and Wakatsuki, "Study on Non-contact Pulse Rate Measurement for Breathing Estimation during
Sleeping", who average the pixels that changed little since the last frame. Departures: it is their change that is
averaged, so a pixel that drops out leaves no step; the limit follows the noise; the part of the change that a small
shift of the head explains is taken out; and in colour, pixels count by how like the skin they are.
"""

from typing import NamedTuple

import cv2
import numpy as np

from sleepmon.samples import Floats, Image
from sleepmon.sensors.face.picture import DARK_SHARE, cell_sums
from sleepmon.sensors.face.region import Region

CELLS = 32
"""The region is averaged down to about this many cells across, which stand for the paper's pixels."""
LEAST_LIMIT = 0.04
"""A cell that changed by less than this share of its brightness is always kept."""
NOISE_LIMIT = 6.0
"""So is one that changed by less than this many times the mean, which noise alone never does."""
SKIN_SPREAD = 0.2
"""How far the log ratios of green to blue and of red to green vary over one person's skin."""
EDGE_SLOPE = 0.1
"""In log brightness a cell. A cell on such a slope counts half."""
TINY = 1e-7
"""Keeps the fit solvable on a region with no detail."""

_CHROMA = np.array([[-1, 1, 0], [0, -1, 1]], np.float32)


class Change(NamedTuple):
    gains: Floats
    """The rise in log brightness of each channel."""
    shift: Floats
    """Across and down, in widths of the region."""
    churn: float
    """The mean change of a cell that neither of those explains, with the cells that were left out."""
    skin: float
    """The share of the circle that looks like the skin first seen there."""


class Patch:
    """The square about a region. It keeps its size, and moves by whole pixels."""

    def __init__(self, image: Image, region: Region) -> None:
        width = min(round(2 * region.radius * max(image.shape[:2])), *image.shape[:2])
        self._cell = max(round(width / CELLS), 1)
        self._cells = min(max(width // self._cell, 4), *image.shape[:2])
        self._side = self._cell * self._cells
        down, across = (axis.ravel() for axis in np.meshgrid(*[np.linspace(-1, 1, self._cells)] * 2, indexing="ij"))
        self._circle = (across**2 + down**2 <= 1.05).astype(np.float32)
        self._corner = self._corner_for(image, region)
        self._dark = np.float32(DARK_SHARE * self._sums(image).mean() + 1)
        self._logs = self._read(image)
        middle = np.median(
            self._logs[:, np.argsort(across**2 + down**2)[: across.size // 5 + 1]], axis=1, keepdims=True
        )
        self._skin_chroma = _CHROMA @ middle if image.ndim == 3 else None
        self._skin_log = float(middle.mean())
        self._skin = self._likeness(self._logs)
        self._first_skin = float(self._skin.sum()) + TINY

    def measure(self, image: Image, region: Region) -> Change:
        corner = self._corner_for(image, region)
        moved = np.subtract(corner, self._corner)
        # Following every pixel of tracking noise would shake the patch.
        if abs(moved).max() > self._cell:
            self._corner = corner
        else:
            moved[:] = 0
        logs = self._read(image)
        skin, changes, slopes = self._likeness(logs), logs - self._logs, self._slopes(logs + self._logs)
        green = len(logs) // 2
        # An edge turns every tremor into a change of brightness.
        weights = skin * self._skin / (1 + (slopes[green] ** 2).sum(axis=0) / EDGE_SLOPE**2)
        self._logs, self._skin = logs, skin
        sizes = abs(changes[green])
        every = weights / (weights.sum() + TINY)
        weights *= sizes <= max(LEAST_LIMIT, NOISE_LIMIT * float(sizes @ every))
        weights /= weights.sum() + TINY
        means, mean_slopes = changes @ weights, slopes @ weights
        uneven, detail = changes[green] - means[green], slopes[green] - mean_slopes[green, :, None]
        weighted = detail * weights
        slip = np.linalg.solve(weighted @ detail.T + np.float32(TINY) * np.eye(2, dtype=np.float32), weighted @ uneven)
        churn = float(abs(uneven - slip @ detail) @ every)
        shift = moved / self._side - slip / self._cells
        return Change(means - mean_slopes @ slip, shift, churn, float(skin.sum()) / self._first_skin)

    def _corner_for(self, image: Image, region: Region) -> tuple[int, int]:
        height, width = image.shape[:2]
        left, top = (round(centre * max(height, width) - self._side / 2) for centre in region[:2])
        return min(max(left, 0), width - self._side), min(max(top, 0), height - self._side)

    def _sums(self, image: Image) -> Image:
        left, top = self._corner
        return cell_sums(image[top : top + self._side, left : left + self._side], self._cell)

    def _read(self, image: Image) -> Image:
        """Log brightness: a row a channel, a column a cell."""
        return np.log(np.ascontiguousarray(self._sums(image).reshape(self._cells**2, -1).T) + self._dark)

    def _likeness(self, logs: Image) -> Image:
        """How like the skin each cell is, 0 to 1. Dark cells are hair, eyes or shadow, and their log is noisy."""
        weights = self._circle * np.minimum(np.exp(logs[len(logs) // 2] - self._skin_log), 1)
        if self._skin_chroma is not None:
            unlike = ((_CHROMA @ logs - self._skin_chroma) ** 2).sum(axis=0)
            weights *= np.exp(np.maximum(unlike / (-2 * SKIN_SPREAD**2), -12))
        return weights

    def _slopes(self, doubled: Image) -> Image:
        """By channel, direction and cell, midway between two frames whose logs are summed."""
        planes = doubled.reshape(-1, self._cells, self._cells)
        slopes = [cv2.Sobel(plane, -1, x, 1 - x, ksize=1, scale=0.25) for plane in planes for x in (1, 0)]
        return np.array(slopes).reshape(len(planes), 2, -1)
