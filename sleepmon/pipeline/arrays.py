"""The pipeline over arrays that a program hands in, a block at a time."""

from collections.abc import Iterator, Mapping

from numpy.typing import ArrayLike

from sleepmon.config.profile import Profile
from sleepmon.core.samples import Progress
from sleepmon.pipeline.pipeline import Pipeline, shared_intake
from sleepmon.pipeline.sensors import build_sensors
from sleepmon.pipeline.stepping import HELD_S, Stepper
from sleepmon.sources.arrays import ArrayInput, ArraySource


class ArrayAnalysis:
    def __init__(self, profile: Profile) -> None:
        self._sensors = build_sensors(profile)
        self.pipeline = Pipeline(profile, self._sensors)
        self._stepper = Stepper(self.pipeline, self._sensors)
        grid = profile.mat.rows, profile.mat.columns
        sources = [
            ArraySource(source, shared_intake({name: self._sensors[name] for name in source.sensors}), grid)
            for source in profile.all_sources
        ]
        self.input = ArrayInput(sources, HELD_S)

    def push(self, times: ArrayLike, channels: Mapping[str, ArrayLike]) -> Iterator[Progress]:
        """All that this block makes final. It is checked whole before any of it is used."""
        blocks = self.input.take(times, channels)
        yield from self._stepper.feed((block.source.samples(block), block.source.settings.sensors) for block in blocks)
        yield from self._stepper.catch_up(self.input.last_s)

    def finish(self) -> Progress:
        return self._stepper.finish()

    def notes(self) -> list[str]:
        return [note for sensor in self._sensors.values() for note in sensor.notes()] + self.pipeline.notes()
