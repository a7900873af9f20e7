"""The camera sensor. It takes plain or infrared video, and gives breathing, movement and whether the bed looks empty.

The picture is divided into tiles, and each tile's shift is measured from step to step. The tiles that oscillate
together are the breathing region, and their motion is the waveform.
"""

import math

import cv2
import numpy as np

from sleepmon.core.model import Mark, View
from sleepmon.core.samples import Frame, Image, Intake, LeadIn, Sample, Signals
from sleepmon.core.settings.breathing import BreathingSettings
from sleepmon.sensors.base import Sensor
from sleepmon.sensors.camera.difference import DifferenceWaveform
from sleepmon.sensors.camera.measurement import CameraMeasurement
from sleepmon.sensors.camera.motion import ShiftWaveform
from sleepmon.sensors.camera.pictures import Downsampler, Picture
from sleepmon.sensors.camera.settings import CameraSettings
from sleepmon.sensors.facts import FactLog
from sleepmon.sensors.images import downscale, size_within

MIN_STEP_HZ = 5
STEPS_A_BREATH = 6
"""The fastest breath gets this many steps. More would add cost and show nothing more."""
VIEW_SIDE = 128
RATE_MARGIN = 1.15
"""The search goes up to this multiple of the fastest rate, since it measures a rate only roughly."""
AT_THE_SIDE = "The breathing is at the side of the bed area. Check that the marks are on the sleeper."


class CameraSensor(Sensor):
    """After Nakai et al., "Automatic respiration monitoring system by time-varying image analysis".

    Signals come twice a second. While there is no region, `breathing` is flat and its quality 0.
    """

    intake = Intake("video")
    presence_rank = 1
    least_rate_hz = 3.5

    def __init__(self, settings: CameraSettings, breathing: BreathingSettings) -> None:
        self._settings = settings
        self._waveform = ShiftWaveform() if settings.method == "motion" else DifferenceWaveform(breathing)
        self._rates = breathing.min_rate, RATE_MARGIN * breathing.max_rate
        self.channels = (*self._waveform.channels, "movement")
        step_hz = max(math.ceil(STEPS_A_BREATH * breathing.max_rate / 60), MIN_STEP_HZ)
        self._downsampler = Downsampler(settings.bed_area, step_hz)
        self._measurement: CameraMeasurement | None = None
        self._image: Image | None = None
        self._half = 0
        """The number of half seconds that have passed."""
        self._rows: list[tuple[float, ...]] = []
        self._facts = FactLog()

    def feed(self, sample: Sample) -> Signals | None:
        assert isinstance(sample, Frame)
        self._image = sample.image
        picture = self._downsampler.feed(sample)
        if picture is None:
            return None
        measurement = self._take(picture)
        half = math.floor(2 * sample.time_s + 1e-3)
        before, self._half = self._half, half
        lead_in = measurement.review() if half // 2 > before // 2 else None
        self._record(measurement)
        return self._signals(lead_in) if half > before else None

    def relearn(self) -> None:
        if self._measurement:
            self._measurement.relearn()

    def notes(self) -> tuple[str, ...]:
        if self._measurement is None:
            return ()
        region = self._waveform.region
        return (AT_THE_SIDE,) if region and region.peripheral else self._measurement.advice.notes()

    def view(self) -> View | None:
        """The whole frame, with the bed area outlined and the region marked."""
        if self._image is None:
            return None
        height, width = self._image.shape[:2]
        small = downscale(self._image, size_within(self._image, VIEW_SIDE))
        grey = small.mean(axis=2) if small.ndim == 3 else small
        levels = cv2.convertScaleAbs(grey, alpha=255 / max(float(grey.max()), 64))
        left, top, right, bottom = self._downsampler.area
        lines = (
            (left, top, right, top),
            (right, top, right, bottom),
            (left, bottom, right, bottom),
            (left, top, left, bottom),
        )
        marks = self._marks()
        caption = self._facts.current["blind"] or ("breathing region found" if marks else "looking for breathing")
        return View("picture", width / height, levels.shape[1], levels.tobytes(), marks, lines, caption)

    def _marks(self) -> tuple[Mark, ...]:
        if self._measurement is None or (tiles := self._measurement.tiles) is None:
            return ()
        left, top, right, bottom = self._downsampler.area
        places = (np.argwhere(tiles) + 0.5) / tiles.shape * (bottom - top, right - left) + (top, left)
        return tuple(Mark(x, y, "region") for y, x in places.tolist())

    def _take(self, picture: Picture) -> CameraMeasurement:
        if self._measurement is None:
            self._measurement = CameraMeasurement(picture, self._waveform, self._settings, self._rates)
        else:
            self._measurement.feed(picture)
        return self._measurement

    def _record(self, measurement: CameraMeasurement) -> None:
        time_s = measurement.picture.time_s
        if measurement.blindness.problem:
            self._rows.append((time_s, *[math.nan] * len(self.channels), 0.0))
        else:
            quality = 0.0 if measurement.steadiness.problem else measurement.candidates.quality(time_s)
            self._rows.append((time_s, *self._waveform.values, measurement.movement, quality))
        bed = "empty" if measurement.empty_bed.matches else ""
        blind, fault = measurement.blindness.problem, measurement.steadiness.problem
        self._facts.update(time_s, {"bed": bed, "blind": blind, "fault": fault})

    def _signals(self, lead_in: LeadIn | None) -> Signals:
        times, *columns = np.array(self._rows).T.copy()
        channels = dict(zip((*self.channels, "breathing_quality"), columns, strict=True))
        self._rows = []
        return Signals(times, channels, self._facts.take(), (lead_in,) if lead_in else ())
