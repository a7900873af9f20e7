"""Find the tiles that breathe, in the recent shifts of all of them."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from sleepmon.samples import Floats
from sleepmon.sensors.camera.masks import edge_of, grow, joined, share_of
from sleepmon.sensors.camera.pictures import Array, Mask
from sleepmon.sensors.camera.region import Region
from sleepmon.sensors.camera.rhythm import breathing_since
from sleepmon.vitals.respiration.settings import BreathingSettings

SMOOTHING_STEPS = 1.3
"""The width of the Gaussian that parts breathing from noise. The fastest breath takes six steps or more."""
LEAST_NOISE_PX = 1e-3
"""Keeps a tile that an encoder repeats exactly from counting without limit."""
SEEDS = 3
"""How many places are tried, since a curtain or a twitch may move more than the chest."""
LEAST_CORRELATION = 0.5
"""A tile joins the region when it follows the seed this closely."""
LEAST_TILES = 4
"""Fewer are a clock's digit, or a block of the encoder."""
PATCH = 5
"""The side, in tiles, of the square over which a common motion is averaged."""
LEAST_STRENGTH = 18.0
"""How far a patch's common motion stands above the scatter between neighbouring tiles, in standard errors.

Noise has no liking for neighbours, whatever its rhythm. The best patch of compressed video of a still scene reaches 13,
or 16 in a small bed area.
"""
CLEAR_STRENGTH = 22.0
"""From here on, noise is too far off to need the extra breath."""
SWINGS = 4
"""In, out, in, out: a sway or a settling quilt does not do that. A region that is not clear needs a breath more."""
FLICKER, FLICKER_CORRELATION = 0.002, 0.8
"""A course that follows the brightness this closely is light, if the brightness changes by this share a step."""
SURE_SHIFT_PX = 0.05
"""No change of light passes for a speed of this much a step."""


class Record(NamedTuple):
    """One step, as the search needs it."""

    time_s: float
    seconds: float
    shift: Array
    """Zero in the tiles that changed too much."""
    trust: float
    brightness: float


class Window:
    """The recent steps, with each tile's speed on each axis smoothed and divided by its own noise."""

    def __init__(self, records: Sequence[Record]) -> None:
        times, seconds, shifts, trust, brightness = (np.array(column) for column in zip(*records, strict=True))
        self.times: Floats = times
        self._shape = shifts.shape[1:]
        self._lengths = np.maximum(seconds / seconds.mean(), 0.5).astype(np.float32)
        speeds = shifts.reshape(len(times), -1)
        speeds /= self._lengths[:, None]
        trust = trust.astype(np.float32) + 1e-3
        smoother = _gaussian(len(times)) * trust
        smoother /= smoother.sum(axis=1, keepdims=True)
        self._scaled = smoother @ speeds
        speeds -= self._scaled
        self._noise = np.sqrt(np.einsum("tc,tc->c", speeds, speeds) / len(times)) + LEAST_NOISE_PX
        self._scaled -= self._scaled.mean(axis=0)
        self._scaled /= self._noise
        self._light = smoother @ np.diff(np.log(brightness + 1), prepend=np.log(brightness[0] + 1))

    def regions(self, allowed: Mask, settings: BreathingSettings) -> Iterator[tuple[Region, float]]:
        """Each patch that swings as breathing does, and since when: the clearest first, and the edge last."""
        coherence, tried, edge = self._coherence(), ~allowed, edge_of(allowed.shape)
        for places in (~edge, edge):
            for _ in range(SEEDS):
                found = self._patch(np.where(places & ~tried, coherence, 0))
                if found is None or share_of(found[1].tiles, tried & allowed) > 0.5:
                    break
                course, region = found
                if region.rigid:
                    # Take the camera's sway out of every tile, and look again.
                    self._scaled -= np.outer(course, course @ self._scaled / len(course))
                    coherence = self._coherence()
                    continue
                tried |= grow(region.tiles, 2)
                wave = _level(np.cumsum(course * self._lengths, dtype=np.float64))
                swings = SWINGS if region.strength >= CLEAR_STRENGTH else SWINGS + 2
                since_s = breathing_since(self.times, wave, swings, settings)
                if since_s is not None and not self._is_light(course, region):
                    yield region if _inhales_upward(course) else region.scaled(-1), since_s

    def _patch(self, coherence: Array) -> tuple[Array, Region] | None:
        """The course and the region round the most coherent tile, if it stands out or is the camera's sway."""
        if coherence.max() <= 0:
            return None
        course, tiles = self._spread(grow(coherence == coherence.max()))
        loading = (course @ self._scaled / len(course)).reshape(self._shape)
        strength = _strength(loading, tiles) if np.count_nonzero(tiles) >= LEAST_TILES else 0.0
        if strength < LEAST_STRENGTH and tiles.mean() < 0.5:
            return None
        noise = self._noise.reshape(self._shape)
        region = Region(loading * noise, noise, tiles, strength)
        return (course, region) if strength >= LEAST_STRENGTH or region.rigid else None

    def _coherence(self) -> Array:
        """How far each tile moves with its neighbours. Noise, key frames and a clock's digits do not."""
        scaled = self._scaled.reshape(-1, *self._shape)
        across = np.einsum("trca,trca->rca", scaled[:, :, 1:], scaled[:, :, :-1])
        down = np.einsum("trca,trca->rca", scaled[:, 1:], scaled[:, :-1])
        # A patch has both kinds of neighbour. An edge that glints has one.
        both = np.minimum(across[1:] + across[:-1], down[:, 1:] + down[:, :-1]).max(axis=-1) / (2 * len(scaled))
        coherence = np.zeros(self._shape[:2], np.float32)
        coherence[1:, 1:] = both
        return coherence

    def _spread(self, seed: Mask) -> tuple[Array, Mask]:
        """The seed's common course, of unit variance, and the tiles round it that follow that course."""
        columns = self._scaled[:, np.repeat(seed.ravel(), 2)]
        course = columns @ np.linalg.eigh(columns.T @ columns)[1][:, -1]
        power = np.einsum("tc,tc->c", self._scaled, self._scaled) / len(course) + 1e-6
        tiles = seed
        for _ in range(2):
            loading = course @ self._scaled / (len(course) * course.std() + 1e-9)
            follows = (loading**2 > LEAST_CORRELATION**2 * power).reshape(self._shape)
            tiles = joined(_with_neighbours(follows, loading.reshape(self._shape)), seed)
            course = self._scaled @ (loading * np.repeat(tiles.ravel(), 2))
        return course / (course.std() + 1e-9), tiles

    def _is_light(self, course: Array, region: Region) -> bool:
        swing = float(self._light.std())
        follows = abs(float(course @ self._light)) / len(course) > FLICKER_CORRELATION * swing
        return follows and swing > FLICKER and region.speed_px < SURE_SHIFT_PX


def _strength(loading: Array, tiles: Mask) -> float:
    scatter = np.sqrt((np.square(np.diff(loading, axis=0)).mean() + np.square(np.diff(loading, axis=1)).mean()) / 4)
    common = cv2.blur(loading, (PATCH, PATCH), borderType=cv2.BORDER_CONSTANT)
    return float(np.linalg.norm(common[tiles], axis=-1).max() * PATCH / (scatter + 1e-9))


def _with_neighbours(follows: Mask, loading: Array) -> Mask:
    """The tiles that follow, and have three neighbours or more that follow in the same direction."""
    signs = np.sign(loading) * follows
    votes = cv2.boxFilter(signs, -1, (3, 3), normalize=False, borderType=cv2.BORDER_CONSTANT)
    return np.asarray((votes * signs >= 4).any(axis=-1))


def _inhales_upward(speeds: Array) -> bool:
    """A sleeper inhales faster than they exhale, and turns more sharply at the top than at the bottom."""
    bends = -np.diff(speeds)
    return bool(np.mean(speeds**3) + np.mean(bends**3) / bends.std() ** 3 >= 0)


def _level(wave: Floats) -> Floats:
    """Without its mean and its slope."""
    ramp = np.linspace(-1, 1, len(wave))
    return wave - wave.mean() - ramp * (ramp @ wave) / (ramp @ ramp)


@lru_cache(maxsize=4)
def _gaussian(steps: int) -> Array:
    apart = np.subtract.outer(np.arange(steps), np.arange(steps)) / SMOOTHING_STEPS
    return (np.exp(-0.5 * apart**2) * (np.abs(apart) < 4)).astype(np.float32)
