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
SKIN_SPREAD = 0.15
"""How far the log ratios of green to blue and of red to green vary over one person's skin."""
RIDGE = 1e-7
"""Keeps the fit solvable on a region with no detail."""

_CHROMA = np.array([[-1, 1, 0], [0, -1, 1]], np.float32)


class Change(NamedTuple):
    gains: Floats
    """The rise in log brightness of each channel."""
    shift: Floats
    """Across and down, in widths of the region."""
    churn: float
    """The mean change of a cell that neither of those explains."""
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
        middle = np.median(self._logs[:, across**2 + down**2 <= 0.25], axis=1, keepdims=True)
        self._skin_chroma = _CHROMA @ middle if image.ndim == 3 else None
        self._skin_log = float(middle.mean())
        self._weights = self._weigh(self._logs)
        self._first_weight = float(self._weights.sum()) + RIDGE
        self._basis = np.ones((len(self._logs), 3, self._cells**2), np.float32)

    def measure(self, image: Image, region: Region) -> Change:
        corner = self._corner_for(image, region)
        moved = np.subtract(corner, self._corner)
        # Following every pixel of tracking noise would shake the patch.
        if abs(moved).max() > self._cell:
            self._corner = corner
        else:
            moved[:] = 0
        logs = self._read(image)
        weights = self._weigh(logs)
        changes = logs - self._logs
        self._set_slopes(logs + self._logs)
        both = weights * self._weights
        self._logs, self._weights = logs, weights
        size = abs(changes[len(changes) // 2])
        mean_size = float(size @ both) / (float(both.sum()) + RIDGE)
        both *= size <= max(LEAST_LIMIT, NOISE_LIMIT * mean_size)
        weighted = self._basis * (both / (both.sum() + RIDGE))
        normal = weighted @ self._basis.transpose(0, 2, 1) + RIDGE * np.eye(3)
        fit = np.linalg.solve(normal, weighted @ changes[..., None])[..., 0]
        green = len(fit) // 2
        churn = abs(changes[green] - fit[green].astype(np.float32) @ self._basis[green]) @ weighted[green, 0]
        shift = moved / self._side - fit[green, 1:] / self._cells
        return Change(fit[:, 0], shift, float(churn), float(weights.sum()) / self._first_weight)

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

    def _weigh(self, logs: Image) -> Image:
        """Dark cells are hair, eyes or shadow, and their log is noisy."""
        weights = self._circle * np.minimum(np.exp(logs[len(logs) // 2] - self._skin_log), 1)
        if self._skin_chroma is not None:
            unlike = ((_CHROMA @ logs - self._skin_chroma) ** 2).sum(axis=0)
            weights *= np.exp(np.maximum(unlike / (-2 * SKIN_SPREAD**2), -12))
        return weights

    def _set_slopes(self, doubled: Image) -> None:
        for channel, basis in zip(doubled.reshape(-1, self._cells, self._cells), self._basis, strict=True):
            basis[1] = cv2.Sobel(channel, -1, 1, 0, ksize=1, scale=0.25).ravel()
            basis[2] = cv2.Sobel(channel, -1, 0, 1, ksize=1, scale=0.25).ravel()
