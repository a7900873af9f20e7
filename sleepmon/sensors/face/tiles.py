"""The whole picture as a coarse grid over time: movement, the light around the face, and skin that pulses."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sleepmon.samples import Floats, Image
from sleepmon.sensors.face.picture import DARK_SHARE, cell_sums
from sleepmon.sensors.face.region import Region
from sleepmon.vitals.pulse.grid import GRID_HZ, even_steps
from sleepmon.vitals.pulse.spectrum import WINDOW_S, power_of, prominence_of

TILES = 16
"""Along the longer side."""
KEPT_S = 16.0
MOVEMENT_LAG_S = 0.5
MOVED_CHANGE = 0.05
"""In a tile's log brightness over that lag. Breathing changes it by a fifth of this."""
LARGE_SHARE = 0.08
"""Of the tiles, moved at once: a head that turns, where it fills a fifth of the picture's width."""
CLEAR_RADII = 2.2
"""Tiles this far from the region's centre are off the face."""
SECTORS = 8
STEADY_FRAMES = 7
"""Steadiness is measured over this many frames, so that a slowly breathing quilt shows above the noise."""
SKIN_PROMINENCE = 16.0
"""Worth a closer look. The rate then needs evidence of its own, so a lucky tile costs only time."""


class Surroundings(NamedTuple):
    """The change of log brightness off the face, by frame and channel."""

    light: Floats
    sectors: Floats
    """The same for each direction. A rolling shutter turns flicker into bands, which cancel in the whole."""


class Tiles:
    """Is given each frame, and works on them a block at a time."""

    def __init__(self, small: Image) -> None:
        self._tile = max(min(max(small.shape[:2]) // TILES, min(small.shape[:2]) // 2), 1)
        self._size = self._tile / max(small.shape[:2])
        self._rows, self._columns = (side // self._tile for side in small.shape[:2])
        self._waiting: list[Image] = []
        self._times = np.empty(0)
        self._logs = np.empty((0, self._rows * self._columns, 1 if small.ndim == 2 else 3), np.float32)
        self._dark = 0.0

    def add(self, small: Image) -> None:
        self._waiting.append(cell_sums(small, self._tile))

    def close_block(self, times: Floats) -> tuple[Floats, bool]:
        """Gives the movement at each frame of the block, and whether the picture changed at all."""
        sums = np.reshape(self._waiting, (times.size, *self._logs.shape[1:]))
        self._waiting.clear()
        self._dark = self._dark or DARK_SHARE * float(sums.mean()) + 1
        old = min(int(np.searchsorted(self._times, times[-1] - KEPT_S)), self._times.size - 1)
        self._times = np.concatenate([self._times[old:], times])
        self._logs = np.concatenate([self._logs[old:], np.log(sums + self._dark)])
        green = self._green()
        changes = green[-times.size :] - green[np.searchsorted(self._times, times - MOVEMENT_LAG_S)]
        # A lamp changes every tile alike.
        moved = abs(changes - _middle(changes)) > MOVED_CHANGE
        return moved.mean(axis=1) / LARGE_SHARE, bool((abs(changes) > MOVED_CHANGE).sum(axis=1).max() > 1)

    def surroundings(self, region: Region, frames: int) -> Surroundings:
        """At each of the last frames."""
        across, down = self._offsets(region)
        distances = np.hypot(across, down) / region.radius
        # A face that fills the picture still leaves the corners.
        clear = distances >= min(CLEAR_RADII, max(np.sort(distances)[-distances.size // 5], 1.3))
        logs = self._logs[-frames - 1 :, clear]
        steps = np.diff(logs, axis=0, prepend=logs[: frames + 1 - len(logs)])
        weights = _steadiness(logs[..., logs.shape[2] // 2])
        sectors = (np.arctan2(down, across)[clear] / (2 * np.pi) * SECTORS + 0.5) % SECTORS // 1
        by_sector = weights * (sectors == np.arange(SECTORS)[:, None])
        by_sector = by_sector[by_sector.any(axis=1)]
        means = np.vstack([weights, by_sector / by_sector.sum(axis=1, keepdims=True)]) @ steps
        return Surroundings(means[:, 0].astype(float), means[:, 1:].swapaxes(0, 1).astype(float))

    def pulsing_region(self, allowed: np.ndarray, avoid: Iterable[Region]) -> Region | None:
        """The place whose own brightness has the clearest rhythm at the `allowed` frequencies, if any has one."""
        if self._times[-1] - self._times[0] < WINDOW_S or min(self._rows, self._columns) < 2:
            return None
        green = self._green()
        grid = (green - green[0] - _middle(green - green[0])).T.reshape(self._rows, self._columns, -1)
        fours = grid[1:, 1:] + grid[1:, :-1] + grid[:-1, 1:] + grid[:-1, :-1]
        steps, _ = even_steps(self._times, fours.reshape(-1, self._times.size).astype(float))
        size = min(WINDOW_S * GRID_HZ, steps.shape[1])
        prominence = prominence_of(power_of(steps[:, :size]) + power_of(steps[:, -size:]))[:, allowed]
        rows, columns = np.divmod(np.arange(len(steps)), self._columns - 1)
        xs, ys = (columns + 1) * self._size, (rows + 1) * self._size
        for place in avoid:
            prominence[np.hypot(xs - place.x, ys - place.y) < place.radius + self._size] = 0
        best, line = np.unravel_index(prominence.argmax(), prominence.shape)
        if prominence[best, line] < SKIN_PROMINENCE:
            return None
        alike = prominence[:, line] >= min(prominence[best, line] / 2, SKIN_PROMINENCE)
        alike &= np.hypot(xs - xs[best], ys - ys[best]) < 5 * self._size
        radius = self._size * max(np.sqrt(alike.sum() / np.pi), 1)
        return Region(float(xs[alike].mean()), float(ys[alike].mean()), float(radius))

    def _green(self) -> Image:
        return self._logs[..., self._logs.shape[2] // 2]

    def _offsets(self, region: Region) -> tuple[Floats, Floats]:
        rows, columns = np.divmod(np.arange(self._rows * self._columns), self._columns)
        return (columns + 0.5) * self._size - region.x, (rows + 0.5) * self._size - region.y


def _middle(values: Image) -> Image:
    """The median of each row, to the nearest member."""
    return np.sort(values, axis=1)[:, [values.shape[1] // 2]]


def _steadiness(logs: Image) -> Image:
    """Weights that sum to 1: none for a tile that never changes, and little for one that goes its own way."""
    steps = np.diff(logs[::STEADY_FRAMES], axis=0)
    live = np.count_nonzero(steps, axis=0) > 0
    if not live.any():
        return np.zeros(live.size)
    noise = ((steps - _middle(steps[:, live])) ** 2).mean(axis=0)
    weights = live / np.maximum(noise, np.sort(noise[live])[live.sum() // 3] + 1e-14)
    return weights / weights.sum()
