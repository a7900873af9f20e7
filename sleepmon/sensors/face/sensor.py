"""The face sensor: frames in, a pulse wave out, a second at a time."""

import math

import numpy as np

from sleepmon.core.model import View
from sleepmon.core.samples import Frame, Intake, Sample, Signals
from sleepmon.core.settings.pulse import PulseSettings
from sleepmon.sensors.base import Sensor
from sleepmon.sensors.face.finder import check_detector
from sleepmon.sensors.face.picture import has_colour, shrink, stretched
from sleepmon.sensors.face.region import SkinRegion
from sleepmon.sensors.face.settings import FaceSettings
from sleepmon.sensors.face.watch import FaceWatch

FASTEST_HZ = 65.0
"""Frames that come faster are passed over: they would only cost more."""
VIEW_PX = 96
OUTLINE_POINTS = 16


class FaceSensor(Sensor):
    """The pulse from the brightness or colour of the skin."""

    channels = ("pulse", "movement")
    least_rate_hz = 8.0

    def __init__(self, settings: FaceSettings, pulse: PulseSettings) -> None:
        if not settings.region:
            check_detector()
        self._face, self._pulse = settings, pulse
        self.intake = Intake("video", colour=settings.method == "auto")
        self._watch: FaceWatch | None = None
        self._last_s = -math.inf

    def feed(self, sample: Sample) -> Signals | None:
        assert isinstance(sample, Frame)
        if sample.time_s - self._last_s < 1 / FASTEST_HZ:
            return None
        new_second = sample.time_s // 1 != self._last_s // 1
        self._last_s, image, watch = sample.time_s, sample.image, self._watch
        changed = not watch or (image.shape, image.dtype) != watch.form
        if changed or new_second:
            colour = self.intake.colour and has_colour(image, bool(watch and watch.colour))
            # A camera that changes its size, or goes from day to night, starts afresh.
            if not watch or changed or colour != watch.colour:
                watch = self._watch = FaceWatch(self._face, self._pulse, image, colour)
        assert watch
        watch.add(sample)
        return watch.close_block() if new_second else None

    def view(self) -> View | None:
        if not self._watch:
            return None
        picture = stretched(shrink(self._watch.small, VIEW_PX))
        height, width = picture.shape
        locator = self._watch.locator
        region, kind = locator.region if locator.proven or locator.kind == "face" else None, locator.kind
        caption = {"face": "Face", "skin": "Skin that pulses", "profile": "Region from the profile"}[kind]
        lines = _outline(region, width, height) if region else ()
        return View("picture", width / height, width, picture.tobytes(), (), lines, caption if region else "No face")

    def notes(self) -> tuple[str, ...]:
        watch = self._watch
        if watch and not watch.locator.proven:
            return ("No face with a pulse is in view. Aim the camera at the face, or set face.region.",)
        if watch and watch.site and watch.site.wave.reading.doubt:
            return (watch.site.wave.reading.doubt,)
        return ()


def _outline(region: SkinRegion, width: int, height: int) -> tuple[tuple[float, float, float, float], ...]:
    angles = np.linspace(0, 2 * np.pi, OUTLINE_POINTS + 1)
    xs = np.clip((region.x + region.radius * np.cos(angles)) * max(width, height) / width, 0, 1).tolist()
    ys = np.clip((region.y + region.radius * np.sin(angles)) * max(width, height) / height, 0, 1).tolist()
    return tuple(zip(xs, ys, xs[1:], ys[1:], strict=False))
