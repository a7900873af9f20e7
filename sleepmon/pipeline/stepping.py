"""Stepping the pipeline by the times of its samples, where no clock does it: for files, arrays and streams."""

import heapq
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import repeat

from sleepmon.config.profile import Profile
from sleepmon.core.samples import Frame, Progress, Sample
from sleepmon.pipeline.pipeline import Pipeline
from sleepmon.sensors.base import Sensor

STEP_S = 30
"""With one sensor of each vital, the pipeline is advanced in steps this long, which costs less and changes nothing."""
LONGEST_STEP_S = 1800
"""A longer gap in the input is crossed in several steps, so that memory stays flat."""
HELD_S = 1.5
"""A sensor may still hold this much of what it has been fed."""


class Stepper:
    """Its methods do their work only as their results are taken."""

    def __init__(self, pipeline: Pipeline, sensors: Mapping[str, Sensor]) -> None:
        self._pipeline, self._sensors = pipeline, sensors
        given = [channel for sensor in sensors.values() for channel in sensor.channels]
        # Where two sensors give one vital, the choice between them is made every second.
        rivals = max(given.count("breathing"), given.count("pulse")) > 1
        self._least_s, self._longest_s = (1, 1) if rivals else (STEP_S, LONGEST_STEP_S)
        self._done_s = self._end_s = 0.0

    def feed(self, sources: Iterable[tuple[Iterable[Sample], Sequence[str]]]) -> Iterator[Progress]:
        """Give the samples of each source, in order of time, to the sensors that are named beside it."""
        feeds = [zip(filter(_is_filled, samples), repeat(names)) for samples, names in sources]
        for sample, names in heapq.merge(*feeds, key=lambda item: _span(item[0])[0]):
            start_s, last_s = _span(sample)
            yield from self._advance(start_s, self._least_s)
            for name in names:
                if signals := self._sensors[name].feed(sample):
                    self._pipeline.feed(name, signals)
            self._end_s = max(self._end_s, last_s)

    def catch_up(self, now_s: float) -> Iterator[Progress]:
        """Conclude all that can be concluded, given that the sources have nothing more from before this time."""
        self._end_s = max(self._end_s, now_s)
        yield from self._advance(self._end_s, 1)

    def finish(self) -> Progress:
        """End the night. The last sample stands for the moment after it, so 299.96 s of samples is 300 s long.

        Beats are concluded a whole second at a time, so a night of them runs to the end of its last beat's second.
        """
        beats = any(sensor.gives_beats for sensor in self._sensors.values())
        whole_s = math.ceil(self._end_s) if beats else math.floor(self._end_s + 0.25)
        return self._pipeline.advance(max(self._end_s, whole_s), last=True)

    def _advance(self, fed_s: float, least_s: int) -> Iterator[Progress]:
        ready_s = math.floor(fed_s - HELD_S)
        while ready_s - self._done_s >= least_s:
            self._done_s = min(ready_s, self._done_s + self._longest_s)
            yield self._pipeline.advance(self._done_s)


def play(
    profile: Profile, pipeline: Pipeline, sensors: Mapping[str, Sensor], sources: Sequence[Iterable[Sample]]
) -> Iterator[Progress]:
    """Run the samples of each of the profile's sources through the pipeline, in order of time, to the end."""
    stepper = Stepper(pipeline, sensors)
    yield from stepper.feed(zip(sources, (source.sensors for source in profile.all_sources), strict=True))
    yield stepper.finish()


def _is_filled(sample: Sample) -> bool:
    return isinstance(sample, Frame) or bool(sample.times.size)


def _span(sample: Sample) -> tuple[float, float]:
    if isinstance(sample, Frame):
        return sample.time_s, sample.time_s
    return float(sample.times[0]), float(sample.times[-1])
