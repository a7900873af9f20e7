"""The camera sensor: frames in, signals out."""

import math

import cv2
import numpy as np

from sleepmon.core.model import Mark, View
from sleepmon.core.samples import Fact, Frame, Image, Intake, LeadIn, Sample, Signals
from sleepmon.core.settings.breathing import BreathingSettings
from sleepmon.sensors.base import Sensor
from sleepmon.sensors.camera.difference import DifferenceWaveform
from sleepmon.sensors.camera.motion import ShiftWaveform
from sleepmon.sensors.camera.pictures import Picture, Shrinker, shrink
from sleepmon.sensors.camera.settings import CameraSettings
from sleepmon.sensors.camera.watch import BedWatch

LEAST_STEP_HZ = 5
STEPS_A_BREATH = 6
"""At the fastest rate looked for. More steps a second cost more and show no more."""
VIEW_SIDE = 128
RATE_MARGIN = 1.15
"""The search looks this far past the fastest rate, as it measures a rate only roughly."""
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
        step_hz = max(math.ceil(STEPS_A_BREATH * breathing.max_rate / 60), LEAST_STEP_HZ)
        self._shrinker = Shrinker(settings.bed_area, step_hz)
        self._watch: BedWatch | None = None
        self._image: Image | None = None
        self._half = 0
        """Half seconds gone by."""
        self._rows: list[tuple[float, ...]] = []
        self._facts: list[Fact] = []
        self._told = {"bed": "", "blind": "", "fault": ""}

    def feed(self, sample: Sample) -> Signals | None:
        assert isinstance(sample, Frame)
        self._image = sample.image
        picture = self._shrinker.feed(sample)
        if picture is None:
            return None
        watch = self._take(picture)
        half = math.floor(2 * sample.time_s + 1e-3)
        before, self._half = self._half, half
        lead_in = watch.review() if half // 2 > before // 2 else None
        self._note(watch)
        return self._signals(lead_in) if half > before else None

    def relearn(self) -> None:
        if self._watch:
            self._watch.relearn()

    def notes(self) -> tuple[str, ...]:
        if self._watch is None:
            return ()
        region = self._waveform.region
        return (AT_THE_SIDE,) if region and region.peripheral else self._watch.advice.notes()

    def view(self) -> View | None:
        """The whole frame, with the bed area outlined and the region marked."""
        if self._image is None:
            return None
        height, width = self._image.shape[:2]
        scale = VIEW_SIDE / max(height, width)
        small = shrink(self._image, (max(round(width * scale), 1), max(round(height * scale), 1)))
        grey = small.mean(axis=2) if small.ndim == 3 else small
        levels = cv2.convertScaleAbs(grey, alpha=255 / max(float(grey.max()), 64))
        left, top, right, bottom = self._shrinker.area
        lines = (
            (left, top, right, top),
            (right, top, right, bottom),
            (left, bottom, right, bottom),
            (left, top, left, bottom),
        )
        marks = self._marks()
        caption = self._told["blind"] or ("breathing region found" if marks else "looking for breathing")
        return View("picture", width / height, levels.shape[1], levels.tobytes(), marks, lines, caption)

    def _marks(self) -> tuple[Mark, ...]:
        if self._watch is None or (tiles := self._watch.tiles) is None:
            return ()
        left, top, right, bottom = self._shrinker.area
        places = (np.argwhere(tiles) + 0.5) / tiles.shape * (bottom - top, right - left) + (top, left)
        return tuple(Mark(x, y, "region") for y, x in places.tolist())

    def _take(self, picture: Picture) -> BedWatch:
        if self._watch is None:
            self._watch = BedWatch(picture, self._waveform, self._settings, self._rates)
        else:
            self._watch.feed(picture)
        return self._watch

    def _note(self, watch: BedWatch) -> None:
        time_s = watch.picture.time_s
        if watch.sight.problem:
            self._rows.append((time_s, *[math.nan] * len(self.channels), 0.0))
        else:
            quality = 0.0 if watch.steadiness.problem else watch.candidates.quality(time_s)
            self._rows.append((time_s, *self._waveform.values, watch.movement, quality))
        for fact in (
            Fact(time_s, "bed", "empty" if watch.empty_bed.matches else ""),
            Fact(time_s, "blind", watch.sight.problem),
            Fact(time_s, "fault", watch.steadiness.problem),
        ):
            if fact.value != self._told[fact.name]:
                self._told[fact.name] = fact.value
                self._facts.append(fact)

    def _signals(self, lead_in: LeadIn | None) -> Signals:
        times, *columns = np.array(self._rows).T.copy()
        channels = dict(zip((*self.channels, "breathing_quality"), columns, strict=True))
        signals = Signals(times, channels, tuple(self._facts), (lead_in,) if lead_in else ())
        self._rows, self._facts = [], []
        return signals
