"""Searches the recent shifts of all the tiles for regions that oscillate as breathing does.

It takes the history, and gives each region with its evidence. Square patches of several sizes are scored by their
periodogram, over windows of several lengths. The best are seeds, which are grown into regions by regressing every tile
on the seed's wave, which is its speed over time. A region is rejected if light or the camera's sway explains it.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from sleepmon.core.samples import Float32s, Floats, Mask
from sleepmon.dsp.correlation import z_scores
from sleepmon.dsp.filters import gaussian_matrix, smooth
from sleepmon.dsp.robust import quantile
from sleepmon.dsp.sinusoids import sinusoid_power
from sleepmon.sensors.camera.history import MotionStep
from sleepmon.sensors.camera.masks import connected_to, dilate, middle_of
from sleepmon.sensors.camera.region import BreathingRegion
from sleepmon.sensors.camera.sway import residual_sway_px
from sleepmon.sensors.camera.tiles import MIN_NOISE, TileSensitivity

SMOOTHING_STEPS = 1.1
"""The standard deviation of the Gaussian that separates breathing from noise. The fastest breath takes six steps."""
SHORTEST_S, WINDOW_RATIO = 4.7, 0.6
"""Windows end at the present. Each is this share of the one before, down to the shortest."""
CYCLES = np.arange(2, 12, 0.25)
"""The numbers of breaths that a window may hold. Over more, real breathing does not keep to one rate."""
CHIRPS = (0.0, 0.15, -0.15)
"""The shares by which the rate at the ends of a window may differ from its mean."""
SIDES = (2, 4, 8)
"""The sides of the square patches that are tried, in tiles."""
SEEDS = 4
"""A search grows this many patches into regions, since a curtain may be more periodic than the chest."""
SEED_NOISE, SEED_PERIODICITY = 3.0, 1.5
"""A patch is scored as if it had this many times the picture's noise added, and must reach this periodicity."""
MIN_TILES = SIDES[0] ** 2
MEMBER_ERRORS, MEMBER_SHARE = 3.5, 0.3
"""A tile joins a region if it follows the wave by this many standard errors, and by this share of the best tile."""
KEPT_PERIODICITY = 0.8
"""A region with less than this share of its seed's periodicity has taken in a moving hand, say, and is cut back."""
NOISE_SNR, CLEAR_SNR = 8.0, 40.0
"""The spatial signal-to-noise ratio of the best patch of pure noise, and one that no encoder's artifacts reach."""
LEAVES_SHARE, BODY_SHARE = 0.4, 0.7
"""Leaves in a draught move independently, and have about the first explained share. A trunk has the second or more."""
FOUND_EVIDENCE = 5.0
"""A region is found from this much evidence, which noise does not reach."""
LAST_CYCLE_SHARE = 0.25
"""The last cycle must have this share of the window's power. With less, the motion has stopped."""
MIN_AMPLITUDE = 2e-4
"""A region must move by this share of its width. Breathing gives about 0.001, and an encoder less than this."""
ENCODER_PX_S = 0.15
"""The fastest false motion that an encoder adds to a swaying picture."""
WORST_GAIN_ERROR = 0.3
"""Up to this share of the camera's motion is left in the worst tiles, which are those that a search finds."""
HARMONIC_ERROR = 0.3
"""A sway leaves up to this share of its speed at twice its own frequency, since a tile's response is not linear."""
IN_PHASE_SHARE = 0.7
"""A wave is in phase with the camera when it explains this share of the camera's speed."""
FLICKER_SHARE, FLICKER_CORRELATION = 0.002, 0.8
"""A wave is flicker if the brightness changes by this share a step, and has this correlation with it."""
SURE_SHIFT_PX = 0.05
"""A speed of this many pixels a step is real motion, whatever the light does."""
UPRIGHT_PRIOR = 1.0
"""Most cameras are upright and see a chest rise. Upward motion counts as this much skewness, summed over the cycles."""


class FoundRegion(NamedTuple):
    """A region that oscillates, and the evidence for it."""

    region: BreathingRegion
    last_cycle: Float32s
    """Its pattern over the last cycle alone."""
    periodicity: float
    """The number of cycles, times the negative log of the share of the power that the best sinusoid leaves."""
    spatial_snr: float
    """How far neighbouring tiles move together, in standard errors. In noise, neighbours are uncorrelated."""
    explained_share: float
    """The share of its tiles' motion above their noise that the common wave explains."""
    onset_s: float
    """When it first moved, as far back as the history goes."""
    since_s: float
    """When the window with that periodicity began."""
    camera_ratio: float
    """What the camera's motion could leave, over the region's speed. Above 1 the region may be that alone."""
    in_phase: bool
    """Whether nearly all of the camera's motion is in phase with it."""

    @property
    def evidence(self) -> float:
        return self.periodicity * self.weight

    @property
    def weight(self) -> float:
        """The factor on its periodicity: 0 if noise, leaves or the camera could have made it, and at most 1.6."""
        if self.camera_ratio > 1:
            return 0.0
        clarity = math.log(min(max(self.spatial_snr, NOISE_SNR), CLEAR_SNR) / NOISE_SNR)
        return clarity * min(max((self.explained_share - LEAVES_SHARE) / (BODY_SHARE - LEAVES_SHARE), 0.0), 1.0)


class SearchWindow(NamedTuple):
    """A window of the most recent steps."""

    speeds: Float32s
    """The speeds less their means, with a row for each step and a column for each axis of each tile."""
    power: Float32s
    noise_power: float
    """The power of a typical column, less all that it shares with its neighbours."""
    cycles: Floats
    """The numbers of cycles in the window that lie within the range of breathing rates."""


class RegionSearch:
    """One search of the history. Each tile's speed on each axis is smoothed, and divided by its own noise."""

    def __init__(self, records: Sequence[MotionStep], sensitivity: TileSensitivity, rates: tuple[float, float]) -> None:
        times, seconds, own, self._camera, trust, brightness = zip(*records, strict=True)
        self._times, self._step_s, self._shape = np.array(times), float(np.mean(seconds)), own[0].shape
        speeds = np.array(own).reshape(len(times), -1)
        speeds /= np.maximum(np.array(seconds, np.float32) / np.float32(self._step_s), 0.5)[:, None]
        weights = np.array(trust, np.float32) + 1e-3
        self._smoother = gaussian_matrix(len(times), SMOOTHING_STEPS) * weights
        self._smoother /= self._smoother.sum(axis=1, keepdims=True)
        self._speeds = self._smoother @ speeds
        speeds -= self._speeds
        least = MIN_NOISE * sensitivity.noise_px.ravel()
        self._noise = np.sqrt(weights @ np.square(speeds, out=speeds) / weights.sum() + least**2)
        self._speeds /= self._noise
        self._textured = np.asarray(sensitivity.textured.any(axis=-1))
        self._light = self._smoother @ np.diff(np.log1p(brightness), prepend=np.log1p(brightness[0]))
        self._excluded = np.zeros_like(self._textured)
        """The tiles of peripheral findings. Later findings use them neither as members nor to measure noise."""
        self._windows = list(self._make_windows(rates))

    def revisit(self, region: BreathingRegion) -> tuple[FoundRegion | None, float]:
        """The region regrown from a known one's wave, and the periodicity of that wave with the known weights."""
        weights = region.weights.sum(axis=0) * self._noise
        waves = [window.speeds @ weights for window in self._windows]
        periodicities = [_periodicity(wave, each.cycles)[0] for wave, each in zip(waves, self._windows, strict=True)]
        if max(periodicities, default=0) < SEED_PERIODICITY:
            return None, 0.0
        best = int(np.argmax(periodicities))
        return self._grow(self._windows[best], waves[best], region.tiles, region.blur), periodicities[best]

    def explore(self, allowed: Mask, least_periodicity: float) -> Iterator[FoundRegion]:
        """Grow the most periodic patches into regions.

        Every second seed is from the middle, or a curtain or the corners of a swaying picture could take them all.
        """
        if not self._windows:
            return
        pooled, corners = _pooled(self._speeds.reshape(-1, *self._shape)), _corners(self._shape)
        periodicities = np.array([self._seed_periodicities(window, pooled) for window in self._windows])
        middles, untried = (corners[0] + corners[2] // 2, corners[1] + corners[2] // 2), allowed.copy()
        central = middle_of(allowed.shape)[middles]
        for n in range(SEEDS):
            eligible = periodicities * (untried[middles] & (central | (n % 2 == 0)))
            best, column = np.unravel_index(eligible.argmax(), periodicities.shape)
            if eligible[best, column] < least_periodicity:
                continue
            window, (top, left, side), seed = self._windows[best], corners[:, column], np.zeros_like(allowed)
            seed[top : top + side, left : left + side] = True
            finding = self._grow(window, pooled[-len(window.speeds) :, column], seed, side // 2 | 1)
            explained = finding is not None and (finding.evidence >= FOUND_EVIDENCE or finding.camera_ratio > 1)
            untried &= ~(dilate(seed | finding.region.tiles) if finding and explained else seed)
            if finding:
                yield finding

    def _make_windows(self, rates: tuple[float, float]) -> Iterator[SearchWindow]:
        steps = len(self._times)
        while steps > 1 and (span_s := self._times[-1] - self._times[-steps]) >= SHORTEST_S:
            cycles = CYCLES[(rates[0] * span_s / 60 <= CYCLES) & (rates[1] * span_s / 60 >= CYCLES)]
            if cycles.size:
                speeds = self._speeds[-steps:] - np.full(steps, 1 / steps, np.float32) @ self._speeds[-steps:]
                power = np.einsum("tc,tc->c", speeds, speeds)
                apart = power[2:] + power[:-2] - 2 * np.einsum("tc,tc->c", speeds[:, 2:], speeds[:, :-2])
                noise_power = quantile(apart[self._textured.repeat(2)[2:]], 0.6) / 2
                yield SearchWindow(speeds, power / steps, noise_power / steps + 1e-6, cycles)
            steps = int(WINDOW_RATIO * steps)

    def _seed_periodicities(self, window: SearchWindow, pooled: Float32s) -> Float32s:
        steps = len(window.speeds)
        patches = pooled[-steps:] - np.full(steps, 1 / steps, np.float32) @ pooled[-steps:]
        power = np.einsum("tc,tc->c", patches, patches) / steps + np.float32(SEED_NOISE * window.noise_power)
        return np.asarray(_periodicities(sinusoid_power(patches, window.cycles) / power, window.cycles).max(axis=0))

    def _grow(self, window: SearchWindow, wave: Float32s, seed: Mask, blur: int) -> FoundRegion | None:
        """The tiles around a seed that follow its wave. None if that has stopped, is too small or is flicker."""
        steps, tiles, least_periodicity = len(wave), seed, KEPT_PERIODICITY * _periodicity(wave, window.cycles)[0]
        for _ in range(2):
            loading = z_scores(wave) @ window.speeds / steps
            residual_sd = np.sqrt(np.maximum(window.power - loading**2, 0) + np.float32(window.noise_power / 2))
            t_values = (loading / residual_sd).reshape(self._shape)
            error = math.sqrt(quantile(np.square(np.diff(t_values, axis=1))[self._textured[:, 1:]], 0.68) / 2)
            t_values = np.asarray(cv2.blur(t_values, (blur, blur), borderType=cv2.BORDER_CONSTANT), np.float32)
            size = np.hypot(t_values[..., 0], t_values[..., 1])
            least = max(MEMBER_ERRORS * error / blur, MEMBER_SHARE * float(size[tiles].max()))
            tiles = connected_to((size > least) & ~self._excluded, seed)
            tiles = tiles if np.count_nonzero(tiles) > MIN_TILES else tiles | seed
            weights = (t_values * tiles[..., None]).ravel() / residual_sd
            periodicity, period = _periodicity(wave := window.speeds @ weights, window.cycles)
            if periodicity < least_periodicity:
                tiles, weights = seed, (t_values * seed[..., None]).ravel() / residual_sd
                periodicity, period = _periodicity(wave := window.speeds @ weights, window.cycles)
                break
        wave = z_scores(wave)
        if periodicity < SEED_PERIODICITY or np.square(wave[-period:]).mean() < LAST_CYCLE_SHARE:
            return None
        loading = (wave @ window.speeds / steps).reshape(self._shape)
        pattern = loading * self._noise.reshape(self._shape)
        camera_motion = (wave @ self._camera_speeds[-steps:] / steps).reshape(self._shape)
        over_threshold = loading * residual_sd.reshape(self._shape) ** -1 / (MEMBER_ERRORS * error + 1e-9)
        significance = np.minimum(np.square(over_threshold), 1)
        region = BreathingRegion(
            pattern, camera_motion, significance, (weights / self._noise).reshape(self._shape), blur
        )
        if region.speed_px < MIN_AMPLITUDE * region.width_px * 2 * math.pi / period or self._is_flicker(wave, region):
            return None
        camera_ratio, in_phase = self._compare_with_camera(wave, region, camera_motion)
        whole = self._speeds @ weights
        onset_s = float(self._times[np.argmax(np.abs(whole) > whole[-steps:].std())])
        since_s = max(onset_s - period * self._step_s / 4, float(self._times[-steps]))
        region = region if _inhales(wave, period, region.upward) else region.scaled(-1)
        last_cycle = (wave[-period:] @ window.speeds[-period:] * self._noise).reshape(self._shape)
        snr, share = self._spatial_snr(loading, tiles), _explained_share(window, loading.ravel(), region)
        finding = FoundRegion(region, last_cycle, periodicity, snr, share, onset_s, since_s, camera_ratio, in_phase)
        if region.peripheral and finding.evidence >= FOUND_EVIDENCE:
            self._excluded |= dilate(tiles)
        return finding

    @cached_property
    def _camera_speeds(self) -> Float32s:
        return self._smoother @ np.array(self._camera).reshape(len(self._camera), -1)

    def _compare_with_camera(
        self, wave: Float32s, region: BreathingRegion, camera_motion: Float32s
    ) -> tuple[float, bool]:
        """A finding's `camera_ratio` and `in_phase`. `camera_motion` is the part that goes with its wave."""
        camera = self._camera_speeds[-len(wave) :]
        spread = camera.std(axis=0)
        along_px, all_px = region.camera_px, region.carried_px(spread.reshape(self._shape))
        error_px = max(
            residual_sway_px(along_px, ENCODER_PX_S * self._step_s),
            WORST_GAIN_ERROR * along_px,
            HARMONIC_ERROR * all_px * _harmonic_correlation(wave, camera[:, spread.argmax()]),
        )
        # Tiles that kept still seem to move against the camera when its motion was wrongly measured.
        speed_px = min(region.smooth_speed_px, region.size_px(region.pattern + camera_motion))
        return error_px / (speed_px + 1e-9), along_px > IN_PHASE_SHARE * all_px

    def _spatial_snr(self, loading: Float32s, tiles: Mask) -> float:
        inside = loading * tiles[..., None]
        together = float(np.vdot(inside[1:], inside[:-1]) + np.vdot(inside[:, 1:], inside[:, :-1]))
        outside = (self._textured & ~dilate(tiles) & ~self._excluded)[:, 1:]
        apart = np.square(np.diff(loading, axis=1))[outside if outside.mean() > 0.25 else self._textured[:, 1:]]
        return math.sqrt(max(together, 0) / (float(apart.mean()) / 2 + 1e-9)) if apart.size else 0.0

    def _is_flicker(self, wave: Float32s, region: BreathingRegion) -> bool:
        light = self._light[-len(wave) :]
        correlated = abs(float(wave @ light)) / len(wave) > FLICKER_CORRELATION * light.std()
        return bool(correlated and light.std() > FLICKER_SHARE and region.speed_px < SURE_SHIFT_PX)


def _periodicities(shares: Float32s, cycles: Floats) -> Float32s:
    return np.log1p(-np.minimum(shares, np.float32(0.95))) * -cycles.astype(np.float32)[:, None]


def _periodicity(wave: Float32s, cycles: Floats) -> tuple[float, int]:
    """A wave's periodicity, and its period in steps. It is smoothed first, since a breath has harmonics."""
    period = round(len(wave) / cycles[sinusoid_power(z_scores(wave)[:, None], cycles).argmax()])
    wave = z_scores(smooth(wave.astype(np.float64), period // 6).astype(np.float32))
    shares = np.hstack([sinusoid_power(wave[:, None], cycles, chirp) for chirp in CHIRPS])
    return float(_periodicities(shares, cycles).max()), period


def _explained_share(window: SearchWindow, loading: Float32s, region: BreathingRegion) -> float:
    shares, explained = region.shares.repeat(2), np.square(loading)
    return float(shares @ explained / (shares @ np.maximum(window.power - window.noise_power, explained) + 1e-12))


def _harmonic_correlation(wave: Float32s, sway: Float32s) -> float:
    """How closely a standardised wave follows the second harmonic of the camera's speed, in any phase."""
    speed = z_scores(sway)
    products = speed * z_scores(np.cumsum(speed)), speed * speed
    return math.hypot(*(float(wave @ z_scores(product)) / len(wave) for product in products))


def _inhales(wave: Float32s, period: int, upward: float) -> bool:
    """Whether a positive speed is inhalation, judged by skewness: inhaling is faster and ends more sharply."""
    speeds = wave[len(wave) % period :]
    skew = np.mean(z_scores(speeds) ** 3) + np.mean(z_scores(-np.diff(speeds)) ** 3)
    return bool(skew * len(speeds) / period + UPRIGHT_PRIOR * upward >= 0)


def _pooled(speeds: Float32s) -> Float32s:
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
