"""Find the places that swing to and fro, at several scales of size and time, in the recent shifts of all the tiles."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from sleepmon.core.samples import Floats, Mask
from sleepmon.dsp.filters import smooth
from sleepmon.dsp.robust import quantile
from sleepmon.dsp.sinusoids import sinusoid_power
from sleepmon.sensors.camera.history import Record
from sleepmon.sensors.camera.masks import grow, joined, middle_of
from sleepmon.sensors.camera.pictures import Array
from sleepmon.sensors.camera.region import BreathingRegion
from sleepmon.sensors.camera.sway import left_over_px
from sleepmon.sensors.camera.tiles import LEAST_NOISE, Optics

SMOOTHING_STEPS = 1.1
"""The width of the Gaussian that parts breathing from noise. The fastest breath takes six steps or more."""
SHORTEST_S, SHORTER = 4.7, 0.6
"""Stretches that end at the present are tried down to the first, each this share of the one before."""
CYCLES = np.arange(2, 12, 0.25)
"""How many breaths a stretch may hold. Over more, real breathing does not keep to one rate."""
CHIRPS = (0.0, 0.15, -0.15)
"""How far the rate may be from its mean at the ends of a stretch."""
SIDES = (2, 4, 8)
"""The sides of the square patches that are tried, in tiles."""
SEEDS = 4
"""How many patches a search grows into regions, since a curtain may swing more evenly than the chest."""
SEED_NOISE, SEED_RHYTHM = 3.0, 1.5
"""A patch's rhythm is measured as if it had this many times the picture's noise on top, and must reach the second."""
LEAST_TILES = SIDES[0] ** 2
MEMBER_ERRORS, MEMBER_SHARE = 3.5, 0.3
"""A tile joins a region if it follows the course by this many standard errors, and by this share of what the seed
does."""
KEPT_RHYTHM = 0.8
"""A region that keeps less than this share of its seed's rhythm has taken in a restless head or hand."""
NOISE_STRENGTH, CLEAR_STRENGTH = 8.0, 40.0
"""The strength of the best patch of plain noise, and one that not even a starved encoder gives."""
LEAVES_PURITY, BODY_PURITY = 0.4, 0.7
"""Leaves in a draught each go their own way, and have about the first purity. A trunk has the second or more."""
FOUND = 5.0
"""The evidence that noise does not reach."""
STILL_SWINGING = 0.25
"""The least power of the last cycle, against the stretch's. With less, the swinging has stopped."""
LEAST_SWING = 2e-4
"""Breathing moves a trunk by about a thousandth of its width. An encoder shifts a whole picture by less than this."""
ENCODER_PX_S = 0.15
"""The fastest false motion that an encoder makes of a swaying picture."""
WORST_GAIN_ERROR = 0.3
"""A search finds the tiles in which the camera's motion is taken out worst, and they keep up to this share of it."""
HARMONIC_ERROR = 0.3
"""A sway leaves up to this share of its speed at twice its own rate, since a tile's response is not linear."""
IN_STEP = 0.7
"""A course is in step with the camera when it explains this share of the camera's speed."""
FLICKER, FLICKER_CORRELATION = 0.002, 0.8
"""A course that follows the brightness this closely is light, if the brightness changes by this share a step."""
SURE_SHIFT_PX = 0.05
"""No change of light passes for a speed of this much a step."""
UPRIGHT = 1.0
"""Most cameras are upright, and see a chest rise. That counts for as much as this skew, summed over the cycles."""


class FoundRegion(NamedTuple):
    """A region that swings, and the evidence for it."""

    region: BreathingRegion
    lately: Array
    """Its pattern over the last cycle alone."""
    rhythm: float
    """The cycles seen, times the negative logarithm of the share of the power that the best sinusoid leaves."""
    strength: float
    """How far neighbouring tiles move together, in standard errors. Noise has no liking for neighbours."""
    purity: float
    """The share of its tiles' motion, beyond their noise, that is the one course."""
    onset_s: float
    """When it first moved, as far back as the history goes."""
    since_s: float
    """When the stretch with that rhythm began."""
    doubt: float
    """Its speed is no more than the camera's motion could leave if this is over 1."""
    in_step: bool
    """Nearly all of the camera's motion goes with it."""

    @property
    def evidence(self) -> float:
        return self.rhythm * self.weight

    @property
    def weight(self) -> float:
        """What its rhythm counts for: nothing if noise, leaves or the camera could have made it, and at most 1.6."""
        if self.doubt > 1:
            return 0.0
        clarity = math.log(min(max(self.strength, NOISE_STRENGTH), CLEAR_STRENGTH) / NOISE_STRENGTH)
        return clarity * min(max((self.purity - LEAVES_PURITY) / (BODY_PURITY - LEAVES_PURITY), 0.0), 1.0)


class SearchSpan(NamedTuple):
    """The last so many steps."""

    speeds: Array
    """A row a step and a column for each axis of each tile, without their means."""
    power: Array
    noise_power: float
    """That of a usual column, less all that it shares with its neighbours."""
    cycles: Floats
    """The numbers of cycles in it that are a rate looked for."""


class Search:
    """The history, with each tile's speed on each axis smoothed and divided by its own noise."""

    def __init__(self, records: Sequence[Record], optics: Optics, rates: tuple[float, float]) -> None:
        times, seconds, own, self._camera, trust, brightness = zip(*records, strict=True)
        self._times, self._step_s, self._shape = np.array(times), float(np.mean(seconds)), own[0].shape
        speeds = np.array(own).reshape(len(times), -1)
        speeds /= np.maximum(np.array(seconds, np.float32) / np.float32(self._step_s), 0.5)[:, None]
        weights = np.array(trust, np.float32) + 1e-3
        self._smoother = _gaussian(len(times)) * weights
        self._smoother /= self._smoother.sum(axis=1, keepdims=True)
        self._speeds = self._smoother @ speeds
        speeds -= self._speeds
        least = LEAST_NOISE * optics.noise_px.ravel()
        self._noise = np.sqrt(weights @ np.square(speeds, out=speeds) / weights.sum() + least**2)
        self._speeds /= self._noise
        self._textured = np.asarray(optics.textured.any(axis=-1))
        self._light = self._smoother @ np.diff(np.log1p(brightness), prepend=np.log1p(brightness[0]))
        self._aside = np.zeros_like(self._textured)
        """The tiles of what has been found at the side, which is neither part of a later finding nor its noise."""
        self._stretches = list(self._cut(rates))

    def revisit(self, region: BreathingRegion) -> tuple[FoundRegion | None, float]:
        """What moves now as a known region does, and the rhythm of the region as it is weighted today."""
        weights = region.weights.sum(axis=0) * self._noise
        courses = [stretch.speeds @ weights for stretch in self._stretches]
        rhythms = [_rhythm(course, each.cycles)[0] for course, each in zip(courses, self._stretches, strict=True)]
        if max(rhythms, default=0) < SEED_RHYTHM:
            return None, 0.0
        best = int(np.argmax(rhythms))
        return self._grow(self._stretches[best], courses[best], region.tiles, region.blur), rhythms[best]

    def explore(self, allowed: Mask, least_rhythm: float) -> Iterator[FoundRegion]:
        """Grow the patches with the best rhythm into regions. Every other one is taken from the middle, since a curtain
        or the corners of a swaying picture would use up all the tries."""
        if not self._stretches:
            return
        pooled, corners = _pooled(self._speeds.reshape(-1, *self._shape)), _corners(self._shape)
        rhythms = np.array([self._seed_rhythms(stretch, pooled) for stretch in self._stretches])
        middles, untried = (corners[0] + corners[2] // 2, corners[1] + corners[2] // 2), allowed.copy()
        central = middle_of(allowed.shape)[middles]
        for n in range(SEEDS):
            open_rhythms = rhythms * (untried[middles] & (central | (n % 2 == 0)))
            best, column = np.unravel_index(open_rhythms.argmax(), rhythms.shape)
            if open_rhythms[best, column] < least_rhythm:
                continue
            stretch, (top, left, side), seed = self._stretches[best], corners[:, column], np.zeros_like(allowed)
            seed[top : top + side, left : left + side] = True
            finding = self._grow(stretch, pooled[-len(stretch.speeds) :, column], seed, side // 2 | 1)
            explained = finding is not None and (finding.evidence >= FOUND or finding.doubt > 1)
            untried &= ~(grow(seed | finding.region.tiles) if finding and explained else seed)
            if finding:
                yield finding

    def _cut(self, rates: tuple[float, float]) -> Iterator[SearchSpan]:
        steps = len(self._times)
        while steps > 1 and (span_s := self._times[-1] - self._times[-steps]) >= SHORTEST_S:
            cycles = CYCLES[(rates[0] * span_s / 60 <= CYCLES) & (rates[1] * span_s / 60 >= CYCLES)]
            if cycles.size:
                speeds = self._speeds[-steps:] - np.full(steps, 1 / steps, np.float32) @ self._speeds[-steps:]
                power = np.einsum("tc,tc->c", speeds, speeds)
                apart = power[2:] + power[:-2] - 2 * np.einsum("tc,tc->c", speeds[:, 2:], speeds[:, :-2])
                noise_power = quantile(apart[self._textured.repeat(2)[2:]], 0.6) / 2
                yield SearchSpan(speeds, power / steps, noise_power / steps + 1e-6, cycles)
            steps = int(SHORTER * steps)

    def _seed_rhythms(self, stretch: SearchSpan, pooled: Array) -> Array:
        steps = len(stretch.speeds)
        patches = pooled[-steps:] - np.full(steps, 1 / steps, np.float32) @ pooled[-steps:]
        power = np.einsum("tc,tc->c", patches, patches) / steps + np.float32(SEED_NOISE * stretch.noise_power)
        return np.asarray(_rhythms(sinusoid_power(patches, stretch.cycles) / power, stretch.cycles).max(axis=0))

    def _grow(self, stretch: SearchSpan, course: Array, seed: Mask, blur: int) -> FoundRegion | None:
        """The tiles round a seed that follow its course, if that is still swinging and is neither light nor camera."""
        steps, tiles, least_rhythm = len(course), seed, KEPT_RHYTHM * _rhythm(course, stretch.cycles)[0]
        for _ in range(2):
            loading = _standardised(course) @ stretch.speeds / steps
            scatter = np.sqrt(np.maximum(stretch.power - loading**2, 0) + np.float32(stretch.noise_power / 2))
            follows = (loading / scatter).reshape(self._shape)
            error = math.sqrt(quantile(np.square(np.diff(follows, axis=1))[self._textured[:, 1:]], 0.68) / 2)
            follows = np.asarray(cv2.blur(follows, (blur, blur), borderType=cv2.BORDER_CONSTANT), np.float32)
            size = np.hypot(follows[..., 0], follows[..., 1])
            least = max(MEMBER_ERRORS * error / blur, MEMBER_SHARE * float(size[tiles].max()))
            tiles = joined((size > least) & ~self._aside, seed)
            tiles = tiles if np.count_nonzero(tiles) > LEAST_TILES else tiles | seed
            weights = (follows * tiles[..., None]).ravel() / scatter
            rhythm, period = _rhythm(course := stretch.speeds @ weights, stretch.cycles)
            if rhythm < least_rhythm:
                tiles, weights = seed, (follows * seed[..., None]).ravel() / scatter
                rhythm, period = _rhythm(course := stretch.speeds @ weights, stretch.cycles)
                break
        course = _standardised(course)
        if rhythm < SEED_RHYTHM or np.square(course[-period:]).mean() < STILL_SWINGING:
            return None
        loading = (course @ stretch.speeds / steps).reshape(self._shape)
        pattern = loading * self._noise.reshape(self._shape)
        carried = (course @ self._camera_speeds[-steps:] / steps).reshape(self._shape)
        sure = np.minimum(np.square(loading * scatter.reshape(self._shape) ** -1 / (MEMBER_ERRORS * error + 1e-9)), 1)
        region = BreathingRegion(pattern, carried, sure, (weights / self._noise).reshape(self._shape), blur)
        if region.speed_px < LEAST_SWING * region.width_px * 2 * math.pi / period or self._is_light(course, region):
            return None
        doubt, in_step = self._camera_doubt(course, region, carried)
        whole = self._speeds @ weights
        onset_s = float(self._times[np.argmax(np.abs(whole) > whole[-steps:].std())])
        since_s = max(onset_s - period * self._step_s / 4, float(self._times[-steps]))
        region = region if _inhales(course, period, region.upward) else region.scaled(-1)
        lately = (course[-period:] @ stretch.speeds[-period:] * self._noise).reshape(self._shape)
        strength, purity = self._strength(loading, tiles), _purity(stretch, loading.ravel(), region)
        finding = FoundRegion(region, lately, rhythm, strength, purity, onset_s, since_s, doubt, in_step)
        if region.peripheral and finding.evidence >= FOUND:
            self._aside |= grow(tiles)
        return finding

    @cached_property
    def _camera_speeds(self) -> Array:
        return self._smoother @ np.array(self._camera).reshape(len(self._camera), -1)

    def _camera_doubt(self, course: Array, region: BreathingRegion, carried: Array) -> tuple[float, bool]:
        """A finding's `doubt` and `in_step`. `carried` is the camera's motion that goes with its course."""
        camera = self._camera_speeds[-len(course) :]
        spread = camera.std(axis=0)
        along_px, all_px = region.camera_px, region.carried_px(spread.reshape(self._shape))
        error_px = max(
            left_over_px(along_px, ENCODER_PX_S * self._step_s),
            WORST_GAIN_ERROR * along_px,
            HARMONIC_ERROR * all_px * _harmonic_correlation(course, camera[:, spread.argmax()]),
        )
        # Tiles that kept still seem to move against the camera when its motion was wrongly measured.
        speed_px = min(region.smooth_speed_px, region.size_px(region.pattern + carried))
        return error_px / (speed_px + 1e-9), along_px > IN_STEP * all_px

    def _strength(self, loading: Array, tiles: Mask) -> float:
        inside = loading * tiles[..., None]
        together = float(np.vdot(inside[1:], inside[:-1]) + np.vdot(inside[:, 1:], inside[:, :-1]))
        outside = (self._textured & ~grow(tiles) & ~self._aside)[:, 1:]
        apart = np.square(np.diff(loading, axis=1))[outside if outside.mean() > 0.25 else self._textured[:, 1:]]
        return math.sqrt(max(together, 0) / (float(apart.mean()) / 2 + 1e-9)) if apart.size else 0.0

    def _is_light(self, course: Array, region: BreathingRegion) -> bool:
        light = self._light[-len(course) :]
        follows = abs(float(course @ light)) / len(course) > FLICKER_CORRELATION * light.std()
        return bool(follows and light.std() > FLICKER and region.speed_px < SURE_SHIFT_PX)


def _rhythms(shares: Array, cycles: Floats) -> Array:
    return np.log1p(-np.minimum(shares, np.float32(0.95))) * -cycles.astype(np.float32)[:, None]


def _rhythm(course: Array, cycles: Floats) -> tuple[float, int]:
    """A course's rhythm, and its period in steps. It is first smoothed, as a breath has overtones."""
    period = round(len(course) / cycles[sinusoid_power(_standardised(course)[:, None], cycles).argmax()])
    wave = _standardised(smooth(course.astype(np.float64), period // 6).astype(np.float32))
    shares = np.hstack([sinusoid_power(wave[:, None], cycles, chirp) for chirp in CHIRPS])
    return float(_rhythms(shares, cycles).max()), period


def _purity(stretch: SearchSpan, loading: Array, region: BreathingRegion) -> float:
    shares, explained = region.shares.repeat(2), np.square(loading)
    return float(shares @ explained / (shares @ np.maximum(stretch.power - stretch.noise_power, explained) + 1e-12))


def _harmonic_correlation(course: Array, sway: Array) -> float:
    """How closely a standardised course follows the second harmonic of the camera's speed, in any phase."""
    speed = _standardised(sway)
    products = speed * _standardised(np.cumsum(speed)), speed * speed
    return math.hypot(*(float(course @ _standardised(product)) / len(course) for product in products))


def _standardised(course: Array) -> Array:
    course = course - course.sum() / len(course)
    return course / np.float32(math.sqrt(course @ course / len(course)) + 1e-12)


def _inhales(course: Array, period: int, upward: float) -> bool:
    """Whether a positive speed is an inhalation, which is faster than the exhalation and ends more sharply."""
    speeds = course[len(course) % period :]
    skew = np.mean(_standardised(speeds) ** 3) + np.mean(_standardised(-np.diff(speeds)) ** 3)
    return bool(skew * len(speeds) / period + UPRIGHT * upward >= 0)


def _pooled(speeds: Array) -> Array:
    """The speed of every square patch, on the scale of one tile's noise. Patches of a size overlap by half."""
    levels = []
    for _ in SIDES:
        rows = speeds[:, 1:] + speeds[:, :-1]
        patches = (rows[:, :, 1:] + rows[:, :, :-1]) * np.float32(0.5)
        levels.append(patches.reshape(len(speeds), -1))
        speeds = np.ascontiguousarray(patches.view(np.complex64)[:, ::2, ::2]).view(np.float32)
    return np.concatenate(levels, axis=1)


@lru_cache(maxsize=4)
def _corners(shape: tuple[int, ...]) -> NDArray[np.intp]:
    """The top, the left and the side of the patch behind each column of `_pooled`."""
    corners = [
        (top, left, side)
        for side in SIDES
        for top in range(0, shape[0] - side + 1, side // 2)
        for left in range(0, shape[1] - side + 1, side // 2)
    ]
    return np.repeat(corners, 2, axis=0).T


@lru_cache(maxsize=4)
def _gaussian(steps: int) -> Array:
    apart = np.subtract.outer(np.arange(steps), np.arange(steps)) / SMOOTHING_STEPS
    return (np.exp(-0.5 * apart**2) * (np.abs(apart) < 4)).astype(np.float32)
