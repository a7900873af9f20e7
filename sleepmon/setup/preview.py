"""A profile's sources and sensors, run live with no alarms and no recording."""

import logging
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from sleepmon.config.profile import Profile
from sleepmon.core.model import Vitals
from sleepmon.core.samples import Frame, Image, Sample
from sleepmon.monitor.clock import Clock
from sleepmon.monitor.history import ConsoleHistory
from sleepmon.monitor.inputs import Inputs
from sleepmon.pipeline.pipeline import Pipeline
from sleepmon.pipeline.sensors import build_sensors

# A preview reports a source's problems itself. With no handler, Python would print them too, over the screen.
logging.getLogger("sleepmon").addHandler(logging.NullHandler())

DARK = 0.08
"""Under this mean brightness, a breath moves the picture by less than one grey level."""
CLIPPED = 0.1
SMALL_PIXELS = 960 * 540
COSTLY_SHARE = 0.05
"""The small stream is advised for a picture over `SMALL_PIXELS` that takes this share of a core to decode. That is
more than a whole bed costs on a small stream."""


class Exposure(NamedTuple):
    brightness: float
    clipped: float
    """Both are shares: of full scale, and of the picture."""

    @property
    def verdict(self) -> str:
        return "too bright" if self.clipped > CLIPPED else "dark" if self.brightness < DARK else "good"


class Preview(Inputs):
    def __init__(self, profile: Profile, played: Sequence[Iterable[Sample]] = (), clock: Clock | None = None) -> None:
        self.profile = profile
        self.sensors = build_sensors(profile)
        self._pipeline = Pipeline(profile, self.sensors)
        self.history = ConsoleHistory(self._pipeline.grid.names, self._pipeline.grid.rate_hz)
        self.image: Image | None = None
        super().__init__(profile, self.sensors, clock or Clock(), played)
        for worker in self.workers.values():
            worker.watched, worker.private = True, False

    def offer(self, sensors: Iterable[str], sample: Sample) -> None:
        if isinstance(sample, Frame):
            self.image = sample.image
        super().offer(sensors, sample)

    def step(self) -> Vitals:
        self.supervise(self._pipeline)
        self.feed(self._pipeline)
        self.history.add(self._pipeline.advance(self._clock.now()))
        return self._pipeline.vitals

    def notes(self) -> list[str]:
        notes = super().notes()
        if self.image is None:
            return notes
        (height, width), share = self.image.shape[:2], max(source.cpu_share() for _, source in self._sources)
        if width * height > SMALL_PIXELS and share > COSTLY_SHARE:
            notes.append(
                f"Decoding {width} x {height} takes {share:.0%} of a core. Use the camera's small stream, about 640 "
                "wide, unless the sleeper is small in the picture."
            )
        return notes

    def exposure(self) -> Exposure | None:
        if self.image is None:
            return None
        levels = self.image[::4, ::4] / np.iinfo(self.image.dtype).max
        return Exposure(float(levels.mean()), float((levels > 0.98).mean()))
