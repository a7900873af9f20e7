"""The `difference` method: a breathing waveform from the absolute difference between frames.

It takes the pictures and a breathing region. The absolute difference has two peaks in each breath, so its sign is
reversed at each minimum. This is the method of Nakai et al.; `DifferenceWaveform` lists the departures.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from sleepmon.core.samples import Float32s, LeadIn, Mask
from sleepmon.core.settings.breathing import BreathingSettings
from sleepmon.dsp.correlation import cosine_similarity
from sleepmon.sensors.camera.history import MotionHistory
from sleepmon.sensors.camera.masks import dilate
from sleepmon.sensors.camera.movement import KEY_FRAME_TRUST, MotionArtifact
from sleepmon.sensors.camera.pictures import TILE, Picture
from sleepmon.sensors.camera.region import BreathingRegion
from sleepmon.sensors.camera.tiles import derivative

SQUARE_TILES = 5
"""The region is a square of this many tiles."""
LIGHT_PX = (31, 31)
"""The lighting is taken to be uniform over this many pixels."""
RISE_SHARE = 0.15
"""A minimum counts once the difference has risen from it by this share of its usual height."""
BREATH_SIMILARITY = 0.3
"""A change is part of a breath from this cosine similarity with the breath's template. Noise gives about 0.1."""
LEARNING_RATE = 0.05
"""The share by which the template moves toward each change that is part of a breath."""

Box = tuple[slice, slice]


class StabilisedPicture(NamedTuple):
    """A picture rebuilt from its changes, leaving out those of key frames, lamps, clocks and hands."""

    time_s: float
    pixels: Float32s


class SignedDifference:
    """The paper's R(t): the difference D less its last minimum, with the sign reversed at each minimum.

    D also has minima in noise, and where the chest only hesitates. So a rise counts only if the picture changes as it
    does in a breath, and the sign is reversed only if it now changes the other way.
    """

    def __init__(self, template: Float32s, height: float, period_s: float, settings: BreathingSettings) -> None:
        """`template` is how the picture changes in half a breath, and `height` is how far D rises then."""
        self.value, self.period_s = 0.0, period_s
        self._template, self._least_rise, self._settings = template, RISE_SHARE * height, settings
        self._crossings: deque[float] = deque(maxlen=3)
        self._sign, self._bias = 1, math.inf
        self._rising, self._extreme, self._extreme_s = False, math.inf, 0.0

    def step(self, time_s: float, change: Float32s) -> None:
        size = float(np.abs(change).mean())  # The paper's D(t), as a mean in place of a sum.
        similarity = cosine_similarity(change, self._template)
        if (size > self._extreme) == self._rising:
            self._extreme, self._extreme_s = size, time_s
        elif abs(size - self._extreme) > self._least_rise and (self._rising or abs(similarity) > BREATH_SIMILARITY):
            if not self._rising:
                self._pass_minimum(turned=similarity * self._sign < 0)
            self._rising, self._extreme, self._extreme_s = not self._rising, size, time_s
        if abs(similarity) > BREATH_SIMILARITY:
            self._template += LEARNING_RATE * (math.copysign(1, similarity) * change - self._template)
        self.value = self._sign * max(self._extreme - self._bias, 0.0)

    def _pass_minimum(self, *, turned: bool) -> None:
        self._bias = self._extreme
        if not turned:
            return
        self._sign = -self._sign
        self._crossings.append(self._extreme_s)
        period_s = self._crossings[-1] - self._crossings[0]
        # A pause is not a period, and one odd breath should not change the lag much.
        if len(self._crossings) == 3 and self._settings.min_rate <= 60 / period_s <= self._settings.max_rate:
            self.period_s = min(max(period_s, self.period_s / 1.3), self.period_s * 1.3)


class DifferenceWaveform:
    """After Nakai et al., "Automatic respiration monitoring system by time-varying image analysis", 2.1 and 2.2.

    Departures: key frames, changes of the light, the camera's sway and tiles that change outright are left out of the
    differences. A minimum must be followed by a clear rise. The scan for the square keeps to the region that is seen to
    oscillate, since an encoder, a clock and a flickering lamp all give a periodic difference too.
    """

    channels = ("breathing", "period_s")

    def __init__(self, settings: BreathingSettings) -> None:
        self.region: BreathingRegion | None = None
        self._settings = settings
        self._usual_period_s = 60 / math.sqrt(settings.normal_min_rate * settings.normal_max_rate)
        self._pictures: deque[StabilisedPicture] = deque()
        self._last: Float32s | None = None
        self._box: Box = np.s_[:, :]
        self._waveform: SignedDifference | None = None

    @property
    def values(self) -> tuple[float, ...]:
        """The value of each channel at the last step."""
        return (self._waveform.value, self._waveform.period_s) if self.region and self._waveform else (0.0, math.nan)

    def start(self, region: BreathingRegion, history: MotionHistory) -> LeadIn:
        """Start on the square of a region that changes most, and give its recent past."""
        self.region, lag_s = region, self._usual_period_s / 4
        indices = [n for n, picture in enumerate(self._pictures) if picture.time_s - self._pictures[0].time_s >= lag_s]
        changes = np.array([_tile_differences(self._pictures, index, lag_s) for index in indices])
        square = _busiest(changes, region.tiles)
        rows, columns = np.nonzero(square)
        self._box = np.s_[rows[0] * TILE : (rows[-1] + 1) * TILE, columns[0] * TILE : (columns[-1] + 1) * TILE]
        sizes = changes[:, square].mean(axis=1)
        height = float(np.ptp(np.percentile(sizes, [5, 95])))
        largest = indices[int(np.argmax(sizes))]
        template = (self._pictures[largest].pixels - _lagged(self._pictures, largest, lag_s))[self._box]
        self._waveform = SignedDifference(template, height, self._usual_period_s, self._settings)
        values = [self._measure(self._waveform, index) for index in indices]
        return LeadIn("breathing", np.array([self._pictures[index].time_s for index in indices]), np.array(values))

    def follow(self, picture: Picture, artifact: MotionArtifact, history: MotionHistory, gain: float) -> None:
        """Process the history's last step. `gain` is the share of its motion that is surely not the camera's."""
        while len(self._pictures) >= len(history):
            self._pictures.popleft()
        pixels = self._stabilise(picture, artifact, history[-1].camera, gain)
        self._pictures.append(StabilisedPicture(picture.time_s, pixels))
        if self.region and self._waveform and history.span_s >= self._waveform.period_s / 4:
            self._measure(self._waveform, len(self._pictures) - 1)

    def _stabilise(self, picture: Picture, artifact: MotionArtifact, camera: Float32s, gain: float) -> Float32s:
        before, self._last = self._last, picture.pixels
        if before is None or not self._pictures:
            return picture.pixels
        if artifact.trust < KEY_FRAME_TRUST:
            return self._pictures[-1].pixels
        light = (cv2.blur(picture.pixels, LIGHT_PX) + 1) / (cv2.blur(before, LIGHT_PX) + 1)
        kept = np.repeat(np.repeat(~dilate(artifact.changed), TILE, axis=0), TILE, axis=1)
        across, down = cv2.split(cv2.resize(camera, before.shape[::-1], interpolation=cv2.INTER_NEAREST))
        swayed = -across * derivative(before, 0) - down * derivative(before, 1)
        change = picture.pixels - light * before - swayed
        return np.asarray(self._pictures[-1].pixels + gain * change * kept, np.float32)

    def _measure(self, waveform: SignedDifference, index: int) -> float:
        """The waveform at one picture. The lag of the difference is a quarter of the last period."""
        now, earlier = self._pictures[index], _lagged(self._pictures, index, waveform.period_s / 4)
        waveform.step(now.time_s, now.pixels[self._box] - earlier[self._box])
        return waveform.value


def _lagged(pictures: Sequence[StabilisedPicture], index: int, lag_s: float) -> Float32s:
    earlier = index
    while earlier and pictures[index].time_s - pictures[earlier].time_s < 0.9 * lag_s:
        earlier -= 1
    return pictures[earlier].pixels


def _tile_differences(pictures: Sequence[StabilisedPicture], index: int, lag_s: float) -> Float32s:
    change = cv2.absdiff(pictures[index].pixels, _lagged(pictures, index, lag_s))
    return np.asarray(cv2.resize(change, None, fx=1 / TILE, fy=1 / TILE, interpolation=cv2.INTER_AREA), np.float32)


def _busiest(changes: Float32s, centres: Mask) -> Mask:
    """The square in which the difference at a fixed lag is furthest above its noise, which is the paper's A(ROI)."""
    busy = cv2.blur(changes.mean(axis=0) - changes.min(axis=0), (SQUARE_TILES, SQUARE_TILES))
    centre = np.zeros_like(centres)
    centre.flat[np.argmax(busy * centres)] = True
    return dilate(centre, SQUARE_TILES // 2)
