"""Takes frames of one size and kind through the locator, the patch and the wave."""

import numpy as np

from sleepmon.profile import Profile
from sleepmon.samples import Frame, Image, Signals
from sleepmon.sensors.face.locator import Locator
from sleepmon.sensors.face.patch import Change, Patch
from sleepmon.sensors.face.picture import grey, shrink
from sleepmon.sensors.face.region import Region
from sleepmon.sensors.face.tiles import Tiles
from sleepmon.sensors.face.wave import SkinWave

MOVING_CHURN = 0.015
"""The region is followed every few frames while its cells change by more than this. Noise gives a third of it."""
LEAST_SKIN = 0.4
"""Of the skin colour first seen in the region, for the face to count as still there."""
COLOUR_WIDENING = 1.4
"""Colour tells skin from hair and pillow, so the circle can take in the whole face."""
RENEW_S = 30.0
"""The patch learns the look of the skin anew this often, and after each stir, because the light changes."""


class Watch:
    """Gathers frames until it is asked for a block of signals."""

    def __init__(self, profile: Profile, image: Image, colour: bool) -> None:
        self._profile = profile
        self.form, self.colour = (image.shape, image.dtype), colour
        self.small = shrink(image if colour else grey(image))
        self.locator = Locator(profile, self.small)
        self.wave: SkinWave | None = None
        self._tiles = Tiles(self.small)
        self._patch: Patch | None = None
        self._change: Change | None = None
        self._region: Region | None = None
        self._settled, self._renew_s, self._stirred = 0, 0.0, False
        self._times: list[float] = []

    def add(self, frame: Frame) -> None:
        image = frame.image if self.colour else grey(frame.image)
        self.small = shrink(image)
        self._times.append(frame.time_s)
        self._tiles.add(self.small)
        moving = bool(self._change and self._change.churn > MOVING_CHURN)
        still_skin = bool(self.colour and self._change and self._change.skin > LEAST_SKIN)
        self.locator.on_frame(frame.time_s, self.small, moving, still_skin)
        self._measure(frame.time_s, image, self.locator.region)

    def close_block(self) -> Signals:
        times, self._times = np.array(self._times), []
        movement, stirred = self._tiles.close_block(times)
        pulse, gain, quality, lead_in = np.full(times.size, np.nan), np.ones(times.size), 0.0, None
        if self.wave and self._region:
            around = self._tiles.surroundings(self._region, self.wave.frames)
            wave, shares, quality, lead_in = self.wave.close_block(around)
            pulse[-wave.size :], gain[-wave.size :] = wave, shares
        came_to_rest, self._stirred = self._stirred and not stirred, stirred
        if came_to_rest:
            self._renew_s = 0.0
            self.locator.on_rest()
        pulsing = bool(self.wave and self.wave.reading.margin)
        self.locator.on_block(times[-1], self.small, self._tiles, pulsing=pulsing, stirred=stirred)
        channels = {
            "pulse": pulse,
            "pulse_gain": gain,
            "pulse_quality": quality * np.isfinite(pulse),
            "movement": movement,
        }
        return Signals(times, channels, lead_ins=(lead_in,) if lead_in else ())

    def _measure(self, time_s: float, image: Image, region: Region | None) -> None:
        before, self._region = self._region, region
        if not region:
            self.wave = self._patch = self._change = None
            return
        if not (self.wave and before and region.overlaps(before)):
            self.wave = SkinWave(self._profile.pulse, self.colour)
        if not self._patch or self._settled != self.locator.settled:
            self._patch = self._new_patch(time_s, image, region)
        self._change = self._patch.measure(image, region)
        self.wave.add(time_s, self._change)
        if time_s >= self._renew_s:
            self._patch = self._new_patch(time_s, image, region)

    def _new_patch(self, time_s: float, image: Image, region: Region) -> Patch:
        self._settled, self._renew_s = self.locator.settled, time_s + RENEW_S
        widening = COLOUR_WIDENING if self.colour and self.locator.kind == "face" else 1
        return Patch(image, region._replace(radius=region.radius * widening))
