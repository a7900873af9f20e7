"""Brightness-weighted centroids (the paper's equations 2 to 5), taken in a small window round each known spot."""

from math import ceil

import cv2
import numpy as np

from sleepmon.core.samples import Image, Mask
from sleepmon.dsp.robust import upper_median
from sleepmon.sensors.fg.points import Points
from sleepmon.sensors.fg.spots import DotPattern

THRESHOLD_SHARE = 0.25
"""Only light above this share of a spot's contrast counts, so the background does not bias the centroid."""
MASS_RATIO = 1.7
"""A spot whose summed brightness has changed by this factor is partly hidden, glares, or has merged with another."""
SPREAD_RATIO = 1.5
"""A spot whose second moment has grown this much has merged with another."""


class CentroidWindows:
    """A window for each spot, with the spot's brightness and spread when it was found."""

    def __init__(self, image: Image, points: Points, pattern: DotPattern, search_radius_px: float) -> None:
        """A spot fits in its window while it is within `search_radius_px` of the window's centre."""
        self._radius = max(min(ceil(0.7 * pattern.spot_px + search_radius_px), int(pattern.pitch_px / 2)), 2)
        y, x = np.mgrid[-self._radius : self._radius + 1, -self._radius : self._radius + 1].reshape(2, -1)
        self._basis = np.column_stack([np.ones_like(x), x, y, x * x + y * y]).astype(np.float32)
        self._last_centre = np.array(image.shape[::-1]) - 1 - self._radius
        self.centre_on(points)
        patches = self._patches(image)
        background = patches[:, np.maximum(abs(x), abs(y)) == self._radius].mean(axis=1)
        thresholds = background + THRESHOLD_SHARE * (patches.max(axis=1) - background)
        self._thresholds = np.repeat(np.ceil(thresholds).astype(image.dtype)[:, None], x.size, axis=1)
        self.found, self._mass, self._spread = self._moments(patches)
        single = self._spread < SPREAD_RATIO**2 * upper_median(self._spread) + 0.5
        self.whole: Mask = (np.abs(self._centres - points) < 1) & (self._mass > 1) & single
        """The spots that are neither cut by the picture's edge nor merged with another."""

    def keep(self, own: Mask, other: "CentroidWindows", theirs: Mask) -> None:
        """Keep some of these windows, followed by some of an earlier set's. Call `centre_on` afterwards."""
        self._thresholds = np.concatenate([self._thresholds[own], other._thresholds[theirs]])
        self._mass = np.concatenate([self._mass[own], other._mass[theirs]])
        self._spread = np.concatenate([self._spread[own], other._spread[theirs]])

    def centre_on(self, points: Points) -> None:
        """Centre the windows on these points, as far as the picture's edge allows."""
        centres = np.minimum(
            np.maximum(np.rint(points.view(np.float64).reshape(-1, 2)), self._radius), self._last_centre
        )
        self._centres = centres.view(np.complex128)[:, 0]
        self._left, self._top = (centres.astype(np.intp) - self._radius).T

    def measure(self, image: Image) -> tuple[Points, Mask]:
        """Each spot's centroid, and whether its brightness and spread are still as they were."""
        points, mass, spread = self._moments(self._patches(image))
        ratio = mass / self._mass
        return points, (ratio > 1 / MASS_RATIO) & (ratio < MASS_RATIO) & (spread < SPREAD_RATIO * self._spread + 0.5)

    def _patches(self, image: Image) -> Image:
        """The pixels of each window, a row a spot. A window's line is copied as one item, which halves the time."""
        image, side = np.ascontiguousarray(image), 2 * self._radius + 1
        shape, (down, across) = (image.shape[0] - side + 1, image.shape[1] - side + 1, side), image.strides
        lines = np.ndarray(shape, f"V{side * across}", image.data, strides=(down, across, down))
        return lines[self._top, self._left].view(image.dtype)

    def _moments(self, patches: Image) -> tuple[Points, Image, Image]:
        sums = cv2.subtract(patches, self._thresholds).astype(np.float32) @ self._basis
        mass = np.maximum(sums[:, 0], 1)
        x, y, square = sums[:, 1:].T / mass
        return self._centres + (x + 1j * y), mass, square - x * x - y * y
