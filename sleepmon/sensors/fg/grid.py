"""The regular grid that the spots form on a flat bed, and how far a body has pushed each spot off it."""

from collections.abc import Sequence
from heapq import heappop, heappush
from typing import TypeVar

import cv2
import numpy as np

from sleepmon.samples import Floats
from sleepmon.sensors.fg.points import PATCH, Indices, Points, as_pairs, nearest

P = TypeVar("P", complex, Points)

ON_GRID = 0.25
"""Pitches. A spot this near a node takes part in the fit."""
ALONG_ROW = 0.9
"""Cosine to the baseline, from which two neighbours are in one row."""


class Grid:
    """A homography from whole column and row numbers to the picture."""

    def __init__(self, numbers: Sequence[float]) -> None:
        self.numbers = tuple(float(number) for number in numbers)
        matrix = np.array([*self.numbers, 1.0]).reshape(3, 3)
        self._forward, self._back = matrix.tolist(), np.linalg.inv(matrix).tolist()

    def nodes(self, points: Points) -> Points:
        """The nearest column and row to each point."""
        return np.round(_project(self._back, points))

    def misses(self, points: Points) -> Points:
        """From the nearest node to each point."""
        return points - _project(self._forward, self.nodes(points))

    def cell_areas(self, points: Points) -> Floats:
        """Square pixels that belong to the node at each point."""
        nodes = self.nodes(points)
        corner, right, below = (_project(self._forward, nodes + step) for step in (0, 1, 1j))
        return np.abs(((right - corner).conjugate() * (below - corner)).imag)

    def miss(self, point: complex) -> complex:
        """As `misses`, for one point and without NumPy's overhead."""
        place = _project(self._back, point)
        return point - _project(self._forward, complex(round(place.real), round(place.imag)))


def _project(matrix: list[list[float]], points: P) -> P:
    (a, b, c), (d, e, f), (g, h, i) = matrix
    x, y = points.real, points.imag
    return (complex(a, d) * x + complex(b, e) * y + complex(c, f)) / (g * x + h * y + i)


def fit_grid(points: Points, pitch_px: float) -> Grid | None:
    """The plane grid that fits best, grown outward from the middle. None where the spots form no grid at all."""
    distances = np.abs(points - points[np.argmin(np.abs(points - points.mean()))])
    origin, *around = points[np.argsort(distances)[:PATCH]].tolist()
    first = around[0] - origin
    second = next((p - origin for p in around if abs(((p - origin) / first).imag) > 0.5), None)
    if second is None:
        return None
    grid = Grid((first.real, second.real, origin.real, first.imag, second.imag, origin.imag, 0, 0))
    for reach in np.geomspace(2.5 * pitch_px, max(distances.max(), 3 * pitch_px) + 1, 5):
        fitting = points[(distances < reach) & (np.abs(grid.misses(points)) < ON_GRID * pitch_px)]
        if fitting.size < PATCH:
            return None
        matrix, _ = cv2.findHomography(as_pairs(grid.nodes(fitting)), as_pairs(fitting))
        if matrix is None or abs(np.linalg.det(matrix)) < 1:
            return None
        grid = Grid(matrix.ravel()[:8].tolist())
    return grid


def displacements(points: Points, patches: Indices, grid: Grid, rise: complex, pitch_px: float) -> Floats:
    """How far along the baseline each spot is from its own node; NaN for one that no neighbour leads to.

    One spot looks like the next, and a body moves them by several pitches. So start where the picture still fits the
    grid, and go from neighbour to neighbour by the least surprising step. Spots keep their order along a row, so
    steps along a row come first, and rows are joined where they lie lowest.
    """
    places, neighbours = points.tolist(), patches[:, 1:5].tolist()
    seed = int(np.argmin(np.abs(grid.misses(points))[patches].mean(axis=1)))
    result = [np.nan] * points.size
    done: set[int] = set()
    queue = [(0.0, seed, (grid.miss(places[seed]) / rise).real)]
    while queue:
        _, spot, shift = heappop(queue)
        if spot in done:
            continue
        done.add(spot)
        result[spot] = shift
        for other in set(neighbours[spot]) - done:
            miss, gap = grid.miss(places[other] - shift * rise) / rise, (places[other] - places[spot]) / rise
            toll = 0 if abs(gap.real) >= ALONG_ROW * abs(gap) else pitch_px + abs(shift)
            heappush(queue, (abs(miss) + toll, other, shift + miss.real))
    return np.array(result)


def crowding(points: Points, rise: complex) -> float:
    """How surely spots crowd toward `rise`, as a z score.

    A mound pushes its spots toward the projector, so they thin out on its far side and crowd on its near side.
    """
    gaps = np.abs(points[nearest(points, points, 5)] - points[:, None]).mean(axis=1)
    inner = gaps < 1.2 * np.median(gaps)
    gaps, along = gaps[inner] - gaps[inner].mean(), (points[inner] / rise).real
    along -= along.mean()
    return float(-(gaps @ along) / max(np.linalg.norm(along) * gaps.std(), 1e-9))
