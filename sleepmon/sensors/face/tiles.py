"""Keeps the last seconds of the whole picture as a coarse grid of log brightness.

From it come the movement level, the light around the face, and the places that have the colour or the pulse of skin.
"""

from typing import NamedTuple

import numpy as np

from sleepmon.core.samples import Floats, Image
from sleepmon.dsp.pulse.grid import GRID_HZ, even_steps
from sleepmon.dsp.pulse.spectrum import MIN_WINDOW_S, WINDOW_S, power_of, prominence_of
from sleepmon.dsp.robust import quantiles
from sleepmon.sensors.face.frame_cycles import without_frame_cycles
from sleepmon.sensors.face.picture import cell_sums, hue_similarity, planes_of, skin_coloured
from sleepmon.sensors.face.region import SkinRegion
from sleepmon.sensors.images import component_labels

TILES = 16
"""The number of tiles along the longer side."""
KEPT_S = 16.0
DARK_SHARE = 0.02
"""This share of the mean brightness is added before the log is taken, so that noise in black tiles stays small."""
MOVEMENT_LAG_S = 0.5
MOVED_CHANGE = 0.05
"""A tile has moved if its log brightness changes by this much over that lag. Breathing gives a fifth of it."""
LARGE_SHARE = 0.08
"""A large movement moves this share of the tiles, as does a turning head that fills a fifth of the picture's width."""
CLEAR_RADII = 2.2
"""Tiles this many radii from the region's centre are off the face."""
SECTORS = 8
STEADY_FRAMES = 7
"""A tile's noise is measured over steps of this many frames, so that a slowly breathing quilt shows in it."""
LIT_SHARE = 0.7
"""A tile darker than this share of the skin's brightness counts for less as a measure of the light."""
SKIN_WEIGHT = 0.02
"""A tile of the skin's own colour may pulse too, so it measures the light only where there is nothing else."""
SKIN_PROMINENCE = 12.0
"""A tile with this prominence gets a trial. A rate needs evidence of its own, so a chance peak costs only time."""
LARGE_TILES = 2.1
"""A faint pulse shows only over a wide area, so the search also sums the tiles within this many of each place."""
MIN_SKIN_TILES = 4


class Surroundings(NamedTuple):
    """The change of log brightness off the face, by plane and frame."""

    light: Floats
    """The weighted mean over all the surroundings."""
    sectors: Floats
    """The same for each direction. A rolling shutter turns flicker into bands, which cancel in the whole."""
    skin_share: float
    """The share of the surroundings that has the colour of the skin."""
    skin_weight: float
    """The share of `light` that was measured there."""


class TileHistory:
    """Takes each frame, and processes them a block at a time. `skin_box` is the profile's region, if it has one."""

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
        """The movement level at each frame of the block, and whether the picture changed at all."""
        planes = planes_of(np.reshape(self._waiting, (times.size, self._xs.size, -1)))
        self._waiting.clear()
        self._latest = planes[:, -1]
        self._dark = self._dark or DARK_SHARE * float(planes.mean()) + 1
        old = min(int(np.searchsorted(self._times, times[-1] - KEPT_S)), self._times.size - 1)
        self._times = np.concatenate([self._times[old:], times])
        self._logs = np.concatenate([self._logs[:, old:], np.log(planes + self._dark)], axis=1)
        changes = self._logs[-1, -times.size :] - self._logs[-1, np.searchsorted(self._times, times - MOVEMENT_LAG_S)]
        # A lamp changes every tile alike.
        moved = abs(changes - _row_medians(changes)) > MOVED_CHANGE
        return moved.mean(axis=1) / LARGE_SHARE, bool((abs(changes) > MOVED_CHANGE).sum(axis=1).max() > 1)

    def surroundings(self, region: SkinRegion, skin: Image, frames: int) -> Surroundings:
        """The light around a region at each of the last frames. `skin` is the level of each plane on the skin."""
        across, down = self._xs - region.x, self._ys - region.y
        distances = np.hypot(across, down) / region.radius
        # A face that fills the picture still leaves the corners.
        clear = self._outside & (distances >= min(np.sort(distances)[-distances.size // 4], CLEAR_RADII))
        logs, latest = self._logs[:, -frames - 1 :], self._latest
        alike = (hue_similarity(latest, skin) > 0.5) & skin_coloured(latest) & skin_coloured(skin)
        # Black is steady under any lamp, and an encoder drops the little flicker that a dark tile has.
        lit = np.minimum(latest[-1] / (skin[-1] * LIT_SHARE), 1) ** 4
        weights = np.zeros(distances.size, np.float32)
        weights[clear] = _light_weights(logs[-1, ::STEADY_FRAMES][:, clear], lit[clear])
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
        areas = component_labels(coloured.reshape(self._shape), connectivity=4).ravel()
        largest = coloured & (areas == np.bincount(areas, coloured).argmax())
        return self._circle_about(self._xs[largest], self._ys[largest]) if largest.sum() >= MIN_SKIN_TILES else None

    def pulsing_region(self, allowed: np.ndarray, fastest_hz: float) -> SkinRegion | None:
        """The place whose brightness has the most prominent peak at the `allowed` frequencies, if any has one."""
        if self._times[-1] - self._times[0] < MIN_WINDOW_S or min(self._shape) < 2:
            return None
        changes = without_frame_cycles(self._times, (self._logs[-1] - self._logs[-1, 0]).T, fastest_hz).T
        xs, ys = self._squares(self._xs)[:, 0], self._squares(self._ys)[:, 0]
        # Taking off the median removes a lamp. It would also remove the pulse of skin that fills half of the picture.
        small, plain = (
            self._squares((each * self._latest[-1]).T) for each in (changes - _row_medians(changes), changes)
        )
        large = (np.hypot(xs - xs[:, None], ys - ys[:, None]) < LARGE_TILES * self._size) @ plain
        steps, _ = even_steps(self._times, np.vstack([small, large]).astype(float))
        size = min(WINDOW_S * GRID_HZ, steps.shape[1])
        prominence = prominence_of(power_of(steps[:, :size]) + power_of(steps[:, -size:])) * allowed
        prominence = np.maximum(*np.split(prominence, 2))
        best, peak = np.unravel_index(prominence.argmax(), prominence.shape)
        if prominence[best, peak] < SKIN_PROMINENCE:
            return None
        alike = prominence[:, peak] >= min(prominence[best, peak] / 2, SKIN_PROMINENCE)
        areas = component_labels(alike.reshape(self._shape[0] - 1, -1), connectivity=4).ravel()
        return self._circle_about(xs[areas == areas[best]], ys[areas == areas[best]])

    def _squares(self, values: Image) -> Image:
        """The mean of each square of 2 x 2 tiles. It takes a row for each tile, and gives a row for each square."""
        grid = values.reshape(*self._shape, -1)
        return np.reshape((grid[1:, 1:] + grid[1:, :-1] + grid[:-1, 1:] + grid[:-1, :-1]) / 4, (-1, grid.shape[2]))

    def _circle_about(self, xs: Floats, ys: Floats) -> SkinRegion:
        """The disc that has the same centre and spread as these places."""
        return SkinRegion(
            float(xs.mean()), float(ys.mean()), max(float(np.sqrt(2 * (xs.var() + ys.var()))), self._size)
        )


def _row_medians(values: Image) -> Image:
    return quantiles(values, 0.5, axis=1)[:, None]


def _light_weights(logs: Image, lit: Image) -> Image:
    """Each tile's weight as a measure of the light: `lit`, but 0 if it never changes, and less if it is noisy."""
    steps = np.diff(logs, axis=0)
    lit = lit * steps.any(axis=0)
    live = lit > lit.max(initial=0) / 10
    if not live.any():
        return np.zeros(live.size)
    noise = ((steps - _row_medians(steps[:, live])) ** 2).mean(axis=0)
    quiet = np.sort(noise[live])[live.sum() // 3] + 1e-14
    return np.asarray(lit * quiet / np.maximum(noise, quiet))
