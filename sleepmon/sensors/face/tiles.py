"""The whole picture as a coarse grid over time: movement, the light around the face, and where skin may be."""

from typing import NamedTuple

import cv2
import numpy as np

from sleepmon.core.samples import Floats, Image
from sleepmon.dsp.pulse.grid import GRID_HZ, even_steps
from sleepmon.dsp.pulse.spectrum import LEAST_WINDOW_S, WINDOW_S, power_of, prominence_of
from sleepmon.sensors.face.cycles import without_frame_cycles
from sleepmon.sensors.face.picture import cell_sums, hue_similarity, planes_of, skin_coloured
from sleepmon.sensors.face.region import SkinRegion

TILES = 16
"""Along the longer side."""
KEPT_S = 16.0
DARK_SHARE = 0.02
"""Added to brightness before its log is taken, as a share of the mean, so that black stays quiet."""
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
LIT_SHARE = 0.7
"""A tile darker than this share of the skin's brightness counts for less as a measure of the light."""
SKIN_WEIGHT = 0.02
"""A tile of the skin's own colour may pulse too, so it measures the light only where there is nothing else."""
SKIN_PROMINENCE = 12.0
"""Worth a closer look. The rate then needs evidence of its own, so a lucky tile costs only time."""
LARGE_TILES = 2.1
"""A faint pulse shows only over a wide area, so the search also sums the tiles within this many of each place."""
LEAST_SKIN_TILES = 4


class Surroundings(NamedTuple):
    """The change of log brightness off the face, by plane and frame."""

    light: Floats
    sectors: Floats
    """The same for each direction. A rolling shutter turns flicker into bands, which cancel in the whole."""
    skin_share: float
    """The share of the surroundings that has the colour of the skin."""
    skin_weight: float
    """The share of `light` that was measured there."""


class Tiles:
    """Is given each frame, and works on them a block at a time. `skin_box` is the profile's region, if it has one."""

    def __init__(self, small: Image, skin_box: tuple[float, ...]) -> None:
        self._tile = max(min(max(small.shape[:2]) // TILES, min(small.shape[:2]) // 2), 1)
        self._size = self._tile / max(small.shape[:2])
        self._shape = small.shape[0] // self._tile, small.shape[1] // self._tile
        self._ys, self._xs = (np.indices(self._shape).reshape(2, -1) + 0.5) * self._size
        left, top, right, bottom = np.multiply(skin_box or (0,) * 4, small.shape[1::-1] * 2) / max(small.shape[:2])
        self._outside = (self._xs < left) | (self._xs > right) | (self._ys < top) | (self._ys > bottom)
        self._waiting: list[Image] = []
        self._times = np.empty(0)
        self._logs = np.empty((1 if small.ndim == 2 else 4, 0, self._xs.size), np.float32)
        self._latest = self._logs.sum(axis=1)
        self._dark = 0.0

    def add(self, small: Image) -> None:
        self._waiting.append(cell_sums(small, self._tile))

    def close_block(self, times: Floats) -> tuple[Floats, bool]:
        """Gives the movement at each frame of the block, and whether the picture changed at all."""
        planes = planes_of(np.reshape(self._waiting, (times.size, self._xs.size, -1)))
        self._waiting.clear()
        self._latest = planes[:, -1]
        self._dark = self._dark or DARK_SHARE * float(planes.mean()) + 1
        old = min(int(np.searchsorted(self._times, times[-1] - KEPT_S)), self._times.size - 1)
        self._times = np.concatenate([self._times[old:], times])
        self._logs = np.concatenate([self._logs[:, old:], np.log(planes + self._dark)], axis=1)
        changes = self._logs[-1, -times.size :] - self._logs[-1, np.searchsorted(self._times, times - MOVEMENT_LAG_S)]
        # A lamp changes every tile alike.
        moved = abs(changes - _middle(changes)) > MOVED_CHANGE
        return moved.mean(axis=1) / LARGE_SHARE, bool((abs(changes) > MOVED_CHANGE).sum(axis=1).max() > 1)

    def surroundings(self, region: SkinRegion, skin: Image, frames: int) -> Surroundings:
        """At each of the last frames. `skin` is the level of each plane on the skin."""
        across, down = self._xs - region.x, self._ys - region.y
        distances = np.hypot(across, down) / region.radius
        # A face that fills the picture still leaves the corners.
        clear = self._outside & (distances >= min(np.sort(distances)[-distances.size // 4], CLEAR_RADII))
        logs, latest = self._logs[:, -frames - 1 :], self._latest
        alike = (hue_similarity(latest, skin) > 0.5) & skin_coloured(latest) & skin_coloured(skin)
        # Black is steady under any lamp, and an encoder drops the little flicker that a dark tile has.
        lit = np.minimum(latest[-1] / (skin[-1] * LIT_SHARE), 1) ** 4
        weights = np.zeros(distances.size, np.float32)
        weights[clear] = _steadiness(logs[-1, ::STEADY_FRAMES][:, clear], lit[clear])
        weights *= np.where(alike, SKIN_WEIGHT, 1)
        sectors = (np.arctan2(down, across) / (2 * np.pi) * SECTORS + 0.5) % SECTORS // 1
        by_sector = weights * (sectors == np.arange(SECTORS)[:, None])
        shares = np.vstack([weights, by_sector[by_sector.any(axis=1)]])
        shares /= shares.sum(axis=1, keepdims=True) + 1e-30
        steps = np.diff(logs, axis=1, prepend=logs[:, : frames + 1 - logs.shape[1]])
        means = (steps @ shares.T).transpose(2, 0, 1).astype(float)
        skin_share = float(alike[clear].sum() / max(clear.sum(), 1))
        return Surroundings(means[0], means[1:], skin_share, float(shares[0] @ alike))

    def skin_coloured_region(self) -> SkinRegion | None:
        """The largest area that has the colour of skin, if there is one."""
        coloured = skin_coloured(self._latest)
        areas = _areas(coloured.reshape(self._shape))
        largest = coloured & (areas == np.bincount(areas, coloured).argmax())
        return self._circle_about(self._xs[largest], self._ys[largest]) if largest.sum() >= LEAST_SKIN_TILES else None

    def pulsing_region(self, allowed: np.ndarray, fastest_hz: float) -> SkinRegion | None:
        """The place whose own brightness has the clearest rhythm at the `allowed` frequencies, if any has one."""
        if self._times[-1] - self._times[0] < LEAST_WINDOW_S or min(self._shape) < 2:
            return None
        changes = without_frame_cycles(self._times, (self._logs[-1] - self._logs[-1, 0]).T, fastest_hz).T
        xs, ys = self._fours(self._xs)[:, 0], self._fours(self._ys)[:, 0]
        # Taking off the median removes a lamp. It would also remove the pulse of skin that fills half of the picture.
        small, plain = (self._fours((each * self._latest[-1]).T) for each in (changes - _middle(changes), changes))
        large = (np.hypot(xs - xs[:, None], ys - ys[:, None]) < LARGE_TILES * self._size) @ plain
        steps, _ = even_steps(self._times, np.vstack([small, large]).astype(float))
        size = min(WINDOW_S * GRID_HZ, steps.shape[1])
        prominence = prominence_of(power_of(steps[:, :size]) + power_of(steps[:, -size:])) * allowed
        prominence = np.maximum(*np.split(prominence, 2))
        best, line = np.unravel_index(prominence.argmax(), prominence.shape)
        if prominence[best, line] < SKIN_PROMINENCE:
            return None
        alike = prominence[:, line] >= min(prominence[best, line] / 2, SKIN_PROMINENCE)
        areas = _areas(alike.reshape(self._shape[0] - 1, -1))
        return self._circle_about(xs[areas == areas[best]], ys[areas == areas[best]])

    def _fours(self, values: Image) -> Image:
        """The mean of each square of four tiles, from a row a tile to a row a square."""
        grid = values.reshape(*self._shape, -1)
        return np.reshape((grid[1:, 1:] + grid[1:, :-1] + grid[:-1, 1:] + grid[:-1, :-1]) / 4, (-1, grid.shape[2]))

    def _circle_about(self, xs: Floats, ys: Floats) -> SkinRegion:
        """The disc that has the same centre and spread as these places."""
        return SkinRegion(
            float(xs.mean()), float(ys.mean()), max(float(np.sqrt(2 * (xs.var() + ys.var()))), self._size)
        )


def _areas(chosen: Image) -> Image:
    """For each place of a grid, the number of the connected area of chosen places that it is in, or else 0."""
    return cv2.connectedComponents(chosen.astype(np.uint8), connectivity=4)[1].ravel()


def _middle(values: Image) -> Image:
    """The median of each row, to the nearest member."""
    return np.sort(values, axis=1)[:, [values.shape[1] // 2]]


def _steadiness(logs: Image, lit: Image) -> Image:
    """A weight for each tile: `lit`, but none for one that never changes, and less for one that goes its own way."""
    steps = np.diff(logs, axis=0)
    lit = lit * steps.any(axis=0)
    live = lit > lit.max(initial=0) / 10
    if not live.any():
        return np.zeros(live.size)
    noise = ((steps - _middle(steps[:, live])) ** 2).mean(axis=0)
    quiet = np.sort(noise[live])[live.sum() // 3] + 1e-14
    return np.asarray(lit * quiet / np.maximum(noise, quiet))
