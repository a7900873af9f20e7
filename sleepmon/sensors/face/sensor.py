"""The face sensor. It takes video frames, and gives a pulse wave and movement once a second.

The method is remote photoplethysmography: each heartbeat fills the skin with blood, which darkens it slightly.
"""

import math

import numpy as np

from sleepmon.core.model import View
from sleepmon.core.samples import Frame, Intake, Sample, Signals
from sleepmon.core.settings.pulse import PulseSettings
from sleepmon.sensors.base import Sensor
from sleepmon.sensors.face.detection import check_detector
from sleepmon.sensors.face.measurement import FaceMeasurement
from sleepmon.sensors.face.picture import has_colour, stretch_contrast
from sleepmon.sensors.face.region import SkinRegion
from sleepmon.sensors.face.settings import FaceSettings
from sleepmon.sensors.images import thumbnail

FASTEST_HZ = 65.0
"""Frames that come faster than this are skipped, since they would add only cost."""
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
        self._measurement: FaceMeasurement | None = None
        self._last_s = -math.inf

    def feed(self, sample: Sample) -> Signals | None:
        assert isinstance(sample, Frame)
        if sample.time_s - self._last_s < 1 / FASTEST_HZ:
            return None
        new_second = sample.time_s // 1 != self._last_s // 1
        self._last_s, image, measurement = sample.time_s, sample.image, self._measurement
        changed = not measurement or (image.shape, image.dtype) != measurement.format
        if changed or new_second:
            colour = self.intake.colour and has_colour(image, bool(measurement and measurement.colour))
            # A camera that changes its size, or goes from day to night, starts afresh.
            if not measurement or changed or colour != measurement.colour:
                measurement = self._measurement = FaceMeasurement(self._face, self._pulse, image, colour)
        assert measurement
        measurement.add(sample)
        return measurement.close_block() if new_second else None

    def view(self) -> View | None:
        if not self._measurement:
            return None
        picture = stretch_contrast(thumbnail(self._measurement.small, VIEW_PX))
        height, width = picture.shape
        locator = self._measurement.locator
        region, kind = locator.region if locator.confirmed or locator.kind == "face" else None, locator.kind
        caption = {"face": "Face", "skin": "Skin that pulses", "profile": "Region from the profile"}[kind]
        lines = _outline(region, width, height) if region else ()
        return View("picture", width / height, width, picture.tobytes(), (), lines, caption if region else "No face")

    def notes(self) -> tuple[str, ...]:
        measurement = self._measurement
        if measurement and not measurement.locator.confirmed:
            return ("No face with a pulse is in view. Aim the camera at the face, or set face.region.",)
        if measurement and measurement.site and measurement.site.wave.reading.artifact:
            return (measurement.site.wave.reading.artifact,)
        return ()


def _outline(region: SkinRegion, width: int, height: int) -> tuple[tuple[float, float, float, float], ...]:
    angles = np.linspace(0, 2 * np.pi, OUTLINE_POINTS + 1)
    xs = np.clip((region.x + region.radius * np.cos(angles)) * max(width, height) / width, 0, 1).tolist()
    ys = np.clip((region.y + region.radius * np.sin(angles)) * max(width, height) / height, 0, 1).tolist()
    return tuple(zip(xs, ys, xs[1:], ys[1:], strict=False))
