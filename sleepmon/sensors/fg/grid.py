"""Fits the regular grid that the spots form on a flat bed, and measures each spot's displacement from it.

The grid is a homography. Displacements of more than a pitch are recovered as in quality-guided phase unwrapping.
"""

from collections.abc import Sequence
from heapq import heappop, heappush
from typing import TypeVar

import cv2
import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.sensors.fg.points import PATCH_SPOTS, Indices, Points, as_pairs, nearest

P = TypeVar("P", complex, Points)

NEIGHBOUR_STEPS = (1, 1 + 1j, 1j, -1 + 1j, -1, -1 - 1j, -1j, 1 - 1j)
ON_GRID = 0.25
"""A spot within this many pitches of a node takes part in the fit."""
UNWRAPPED_SHARE = 0.9
"""Unwrapping fails unless it reaches this share of the spots."""
MATTRESS_SHARE = 0.05
"""At least this share of the spots is taken to lie on the mattress, or on bedding close to it."""
LINKS = 14
"""How many neighbours each spot is linked to: enough to reach the next spot of a row that a slope has stretched."""
WIDEST_GAP = 1.85
"""A gap in a row of more than this many pitches is a missing spot. A narrower one is a slope."""


class SpotGrid:
    """A homography from whole column and row numbers to the picture."""

    def __init__(self, numbers: Sequence[float]) -> None:
        self.numbers = tuple(float(number) for number in numbers)
        matrix = np.array([*self.numbers, 1.0]).reshape(3, 3)
        self._forward, self._back = matrix.tolist(), np.linalg.inv(matrix).tolist()

    def nodes(self, points: Points) -> Points:
        """The nearest column and row to each point."""
        return np.round(_project(self._back, points))

    def residuals(self, points: Points) -> Points:
        """The vector from the nearest node to each point."""
        return points - _project(self._forward, self.nodes(points))

    def cell_areas(self, points: Points) -> Floats:
        """The area of the grid cell at each point, in square pixels."""
        nodes = self.nodes(points)
        corner, right, below = (_project(self._forward, nodes + step) for step in (0, 1, 1j))
        return np.abs(((right - corner).conjugate() * (below - corner)).imag)

    def filled(self, points: Points) -> float:
        """The share of the nodes within the points' outline that have a point."""
        corners = cv2.convexHull(as_pairs(self.nodes(points)))[:, 0].astype(int)
        on_outline = np.gcd(*(corners - np.roll(corners, 1, axis=0)).T).sum()
        return points.size / (cv2.contourArea(corners.astype(np.float32)) + on_outline / 2 + 1)  # Pick's theorem

    def step_toward(self, direction: complex, point: complex) -> complex:
        """Of the steps from the node at this point to the eight around it, the one most nearly in this direction."""
        around = _project(self._forward, self.nodes(np.array([point])) + np.array([0, *NEIGHBOUR_STEPS]))
        steps = around[1:] - around[0]
        return complex(steps[np.argmax((steps / direction).real / np.abs(steps))])

    def residual(self, point: complex) -> complex:
        """The same as `residuals` for one point, without NumPy's overhead."""
        place = _project(self._back, point)
        return point - _project(self._forward, complex(round(place.real), round(place.imag)))


def _project(matrix: list[list[float]], points: P) -> P:
    (a, b, c), (d, e, f), (g, h, i) = matrix
    x, y = points.real, points.imag
    return (complex(a, d) * x + complex(b, e) * y + complex(c, f)) / (g * x + h * y + i)


def fit_grid(points: Points, pitch_px: float) -> SpotGrid | None:
    """The plane grid that fits best, grown outward from the middle. None where the spots form no grid at all."""
    distances = np.abs(points - points[np.argmin(np.abs(points - points.mean()))])
    origin, *around = points[np.argsort(distances)[:PATCH_SPOTS]].tolist()
    first = around[0] - origin
    second = next((p - origin for p in around if abs(((p - origin) / first).imag) > 0.5), None)
    if second is None:
        return None
    grid = SpotGrid((first.real, second.real, origin.real, first.imag, second.imag, origin.imag, 0, 0))
    for radius in np.geomspace(2.5 * pitch_px, max(distances.max(), 3 * pitch_px) + 1, 5):
        fitting = points[(distances < radius) & (np.abs(grid.residuals(points)) < ON_GRID * pitch_px)]
        if fitting.size < PATCH_SPOTS:
            return None
        matrix, _ = cv2.findHomography(as_pairs(grid.nodes(fitting)), as_pairs(fitting))
        if matrix is None or abs(np.linalg.det(matrix)) < 1:
            return None
        grid = SpotGrid(matrix.ravel()[:8].tolist())
    return grid


def displacements(points: Points, grid: SpotGrid, rise: complex) -> Floats | None:
    """Each spot's displacement from its own node along the baseline, or None if the mattress is nowhere in sight.

    The spots look alike and a body moves them by several pitches, so the displacement must be unwrapped. That starts
    where the spots fit the grid best, and goes from neighbour to neighbour by the smallest change. Spots keep their
    order along a row, so steps along a row come first, and rows are joined where they lie lowest.
    """
    places, patches = points.tolist(), nearest(points, points, LINKS + 1)
    seed = int(np.argmin(np.abs(grid.residuals(points))[patches].mean(axis=1)))
    row_step = grid.step_toward(rise, places[seed])
    links = _links(points, patches, rise, row_step)
    result: dict[int, float] = {}
    queue = [(0.0, seed, (grid.residual(places[seed]) / rise).real)]
    while queue:
        _, spot, shift = heappop(queue)
        if spot in result:
            continue
        result[spot] = shift
        for other, side in links[spot]:
            if other not in result:
                node = places[spot] - shift * rise + side * row_step if side else places[other] - shift * rise
                change = (places[other] - node + grid.residual(node)) / rise - shift
                heappush(queue, (abs(change) + (0 if side else abs(row_step) + abs(shift)), other, shift + change.real))
    if len(result) < UNWRAPPED_SHARE * points.size:
        return None
    shifts = np.array([result.get(spot, np.nan) for spot in range(points.size)])
    # The start may have been a plateau some whole pitches up. The lowest spots are on the mattress.
    lowest = float(np.nanquantile(shifts, MATTRESS_SHARE)) / abs(row_step)
    if abs(lowest - round(lowest)) > ON_GRID:
        return None
    return np.nan_to_num(shifts - round(lowest) * abs(row_step))


def _links(points: Points, patches: Indices, rise: complex, row_step: complex) -> list[list[tuple[int, int]]]:
    """For each spot its neighbours, each with 1 or -1 if it is the next or the previous in the row, and otherwise 0."""
    others = patches[:, 1:]
    gaps, step = (points[others] - points[:, None]) / rise, row_step / rise
    sides = np.zeros(others.shape, int)
    for side in (1, -1):
        ahead = side * gaps
        in_row = (np.abs(ahead.imag - step.imag) < ON_GRID * abs(step)) & (ahead.real > 0)
        sides[in_row & (np.cumsum(in_row, axis=1) == 1) & (ahead.real < WIDEST_GAP * step.real)] = side
    return [list(zip(*pair, strict=True)) for pair in zip(others.tolist(), sides.tolist(), strict=True)]


def crowding(points: Points, rise: complex) -> float:
    """The z score of the gradient of spot density in the direction `rise`.

    A mound pushes its spots toward the projector, so they thin out on its far side and crowd on its near side.
    """
    gaps = np.abs(points[nearest(points, points, 5)] - points[:, None]).mean(axis=1)
    inner = gaps < 1.2 * np.median(gaps)
    gaps, along = gaps[inner] - gaps[inner].mean(), (points[inner] / rise).real
    along -= along.mean()
    return float(-(gaps @ along) / max(np.linalg.norm(along) * gaps.std(), 1e-9))
