"""A live bed's sources, each feeding its sensors' threads."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial

from msgspec.structs import replace

from sleepmon.config.profile import Profile
from sleepmon.core.model import SourceHealth, View
from sleepmon.core.samples import Sample
from sleepmon.monitor.clock import Clock
from sleepmon.monitor.worker import SensorWorker
from sleepmon.pipeline.pipeline import Pipeline, shared_intake
from sleepmon.pipeline.sensors import build_sensor
from sleepmon.sensors.base import Sensor
from sleepmon.sources.live import LiveSource, check_address

OVERLOAD_NOTE_S = 30.0


class Inputs:
    """Runs a profile's sources and sensors. `played` gives simulated samples in place of each source's address."""

    def __init__(
        self, profile: Profile, sensors: Mapping[str, Sensor], clock: Clock, played: Sequence[Iterable[Sample]] = ()
    ) -> None:
        self._clock = clock
        intakes = [shared_intake({name: sensors[name] for name in source.sensors}) for source in profile.all_sources]
        for source, intake in zip([] if played else profile.all_sources, intakes, strict=False):
            check_address(source, intake)
        self.workers = {
            name: SensorWorker(name, sensor, partial(build_sensor, name, profile), clock.now)
            for name, sensor in sensors.items()
        }
        self._sources: list[tuple[tuple[str, ...], LiveSource]] = []
        for n, (source, intake) in enumerate(zip(profile.all_sources, intakes, strict=True)):
            deliver, samples = partial(self.offer, source.sensors), played[n] if played else None
            self._sources.append((source.sensors, LiveSource(source, intake, clock.now, deliver, samples=samples)))
        self._dropped, self._dropped_s = 0, -OVERLOAD_NOTE_S
        self._noted: set[str] = set()

    def start(self) -> None:
        for _, source in self._sources:
            source.start()

    def stop(self) -> None:
        for _, source in self._sources:
            source.stop()
        for worker in self.workers.values():
            worker.stop()

    def offer(self, sensors: Iterable[str], sample: Sample) -> None:
        for name in sensors:
            self.workers[name].offer(sample)

    def relearn(self) -> None:
        for worker in self.workers.values():
            worker.relearn_due = True

    def supervise(self, pipeline: Pipeline) -> dict[str, str]:
        """Restart failed sensors and reset their state in the pipeline. Return the failure of each, by name."""
        failures = {name: failure for name, worker in self.workers.items() if (failure := worker.supervise())}
        for name in failures:
            pipeline.forget(name)
        return failures

    def feed(self, pipeline: Pipeline) -> None:
        """Hand over the signals that the sensors have made since the last call."""
        for name, worker in self.workers.items():
            for signals in worker.take():
                pipeline.feed(name, signals)

    def health(self) -> tuple[SourceHealth, ...]:
        reports = ((source.health(), max(self.workers[n].dropped for n in names)) for names, source in self._sources)
        return tuple(replace(health, dropped=health.dropped + overload) for health, overload in reports)

    def silence_reasons(self) -> dict[str, str]:
        """Return the problem of each failing source, keyed by the sensors that it feeds."""
        problems = ((names, source.health().problem) for names, source in self._sources)
        return {name: problem for names, problem in problems if problem for name in names}

    def views(self) -> tuple[View, ...]:
        """Return the views of the sensors whose source works, so that a stale view is never shown as current."""
        silent = self.silence_reasons()
        return tuple(view for name, worker in self.workers.items() if name not in silent and (view := worker.view))

    def new_file_notes(self) -> list[str]:
        """Return the notes that the readers of played files have made since the last call."""
        new = [note for _, source in self._sources for note in source.file_notes if note not in self._noted]
        self._noted.update(new)
        return new

    def notes(self) -> list[str]:
        notes = [note for _, source in self._sources for note in source.notes()]
        notes += [note for worker in self.workers.values() for note in worker.notes]
        dropped = sum(worker.dropped for worker in self.workers.values())
        if dropped > self._dropped:
            self._dropped, self._dropped_s = dropped, self._clock.now()
        if self._clock.now() - self._dropped_s < OVERLOAD_NOTE_S:
            notes.insert(0, "Overloaded: dropping frames to keep up.")
        return notes
