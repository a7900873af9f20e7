"""The face sensor: frames in, a pulse wave out, a second at a time."""

import math

import numpy as np

from sleepmon.model import View
from sleepmon.profile import Profile
from sleepmon.samples import Floats, Frame, Image, Intake, Sample, Signals
from sleepmon.sensors.base import Sensor
from sleepmon.sensors.face.locator import Locator
from sleepmon.sensors.face.patch import Change, Patch
from sleepmon.sensors.face.picture import grey, has_colour, shrink, stretched
from sleepmon.sensors.face.region import Region
from sleepmon.sensors.face.tiles import Tiles
from sleepmon.sensors.face.wave import SkinWave

FASTEST_HZ = 65.0
"""Frames that come faster are passed over: they would only cost more."""
MOVING_CHURN = 0.015
"""The region is followed at every few frames while its cells change by more than this. Noise gives a third of it."""
LEAST_SKIN = 0.4
"""Of the skin colour first seen in the region, for the face to count as still there."""
COLOUR_WIDENING = 1.4
"""Colour tells skin from hair and pillow, so the circle can take in the whole face."""
VIEW_PX = 96
OUTLINE_POINTS = 16


class FaceSensor(Sensor):
    """The pulse from the brightness or colour of the skin."""

    channels = ("pulse", "movement")
    least_rate_hz = 8.0

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self.intake = Intake("video", colour=profile.face.method == "auto")
        self._watch: _Watch | None = None
        self._last_s = -math.inf

    def feed(self, sample: Sample) -> Signals | None:
        assert isinstance(sample, Frame)
        if sample.time_s - self._last_s < 1 / FASTEST_HZ:
            return None
        new_second = sample.time_s // 1 != self._last_s // 1
        self._last_s = sample.time_s
        watch = self._watch
        if not watch or new_second or sample.image.shape != watch.shape or sample.image.dtype != watch.dtype:
            # A camera that changes its size, or goes from day to night, starts afresh.
            colour = self.intake.colour and has_colour(sample.image)
            if not watch or (sample.image.shape, sample.image.dtype, colour) != (
                watch.shape,
                watch.dtype,
                watch.colour,
            ):
                watch = self._watch = _Watch(self._profile, sample.image, colour)
        watch.add(sample)
        return watch.close_block() if new_second else None

    def view(self) -> View | None:
        if not self._watch:
            return None
        picture = stretched(shrink(self._watch.small, VIEW_PX))
        height, width = picture.shape
        region, kind = self._watch.locator.region, self._watch.locator.kind
        caption = {"face": "Face", "skin": "Skin that pulses", "profile": "Region from the profile"}[kind]
        lines = _outline(region, width, height) if region else ()
        return View("picture", width / height, width, picture.tobytes(), (), lines, caption if region else "No face")

    def notes(self) -> tuple[str, ...]:
        watch = self._watch
        if watch and not watch.locator.proven:
            return ("No face in view, so no pulse. Aim the camera at the face, or set face.region.",)
        if watch and watch.wave and watch.wave.doubt:
            return (f"No pulse from the face: {watch.wave.doubt} at a rate that could pass for one.",)
        return ()


class _Watch:
    """Everything that holds for one size and kind of picture."""

    def __init__(self, profile: Profile, image: Image, colour: bool) -> None:
        self._profile = profile
        self.shape, self.dtype, self.colour = image.shape, image.dtype, colour
        self.small = shrink(image if colour else grey(image))
        self.locator = Locator(profile, self.small)
        self.wave: SkinWave | None = None
        self._tiles = Tiles(self.small)
        self._patch: Patch | None = None
        self._change: Change | None = None
        self._measured: Region | None = None
        self._settled = self._frames = 0
        self._times: list[float] = []

    def add(self, frame: Frame) -> None:
        image = frame.image if self.colour else grey(frame.image)
        self.small = shrink(image)
        self._times.append(frame.time_s)
        self._tiles.add(self.small)
        change = self._change
        moving = bool(change and change.churn > MOVING_CHURN)
        self.locator.on_frame(
            frame.time_s, self.small, moving, bool(self.colour and change and change.skin > LEAST_SKIN)
        )
        self._measure(frame.time_s, image, self.locator.region)

    def _measure(self, time_s: float, image: Image, region: Region | None) -> None:
        before, self._measured = self._measured, region
        if not region:
            self.wave = self._patch = self._change = None
            return
        if self.wave is None or not (before and region.overlaps(before)):
            self.wave, self._frames = SkinWave(self._profile.pulse, self.colour), 0
        if not self._patch or self._settled != self.locator.settled:
            widening = COLOUR_WIDENING if self.colour and self.locator.kind == "face" else 1
            self._patch = Patch(image, region._replace(radius=region.radius * widening))
            self._settled = self.locator.settled
        self._change = self._patch.measure(image, region)
        self.wave.add(time_s, self._change)
        self._frames += 1

    def close_block(self) -> Signals:
        times: Floats = np.array(self._times)
        movement, stirred = self._tiles.close_block(times)
        pulse, quality, lead_ins = np.full(times.size, np.nan), np.zeros(times.size), []
        if self.wave and self._measured:
            frames = min(self._frames, len(self.wave))
            block = self.wave.close_block(frames, *self._tiles.surroundings(self._measured, len(self.wave)))
            pulse[-frames:], quality[-frames:] = block.pulse, block.quality
            lead_ins = [block.lead_in] if block.lead_in else []
        self._times, self._frames = [], 0
        self.locator.on_block(times[-1], self.small, self._tiles, stirred, bool(self.wave and self.wave.pulsing))
        channels = {"pulse": pulse, "pulse_quality": quality, "movement": movement}
        return Signals(times, channels, lead_ins=tuple(lead_ins))


def _outline(region: Region, width: int, height: int) -> tuple[tuple[float, float, float, float], ...]:
    angles = np.linspace(0, 2 * np.pi, OUTLINE_POINTS + 1)
    xs = np.clip((region.x + region.radius * np.cos(angles)) * max(width, height) / width, 0, 1).tolist()
    ys = np.clip((region.y + region.radius * np.sin(angles)) * max(width, height) / height, 0, 1).tolist()
    return tuple(zip(xs, ys, xs[1:], ys[1:], strict=False))
