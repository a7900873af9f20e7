"""From signals to all that is concluded from them. `run`, `analyze`, `demo` and the tests share it."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from msgspec.structs import replace

from sleepmon.alarms.board import AlarmBoard
from sleepmon.alarms.rules import AlarmRules
from sleepmon.config.profile import Profile
from sleepmon.core.errors import SleepmonError
from sleepmon.core.model import Vitals
from sleepmon.core.samples import Fact, Intake, Progress, Rows, Signals
from sleepmon.scoring.scorer import Scorer
from sleepmon.sensors.base import Sensor
from sleepmon.vitals.bedside import Bedside
from sleepmon.vitals.events import StateEvents
from sleepmon.vitals.grid import WaveformGrid
from sleepmon.vitals.pulse.tracker import PulseTracker


class Pipeline:
    """Does no I/O and reads no clock: it is given signals, and told how far time has come."""

    def __init__(self, profile: Profile, sensors: Mapping[str, Sensor]) -> None:
        self._profile, self._sensors = profile, sensors
        self.vitals = Vitals(0.0, "searching")
        """The latest."""
        self._facts: dict[str, dict[Any, str]] = {name: {} for name in sensors}
        self.restart()
        self.events = StateEvents()
        self.rules = AlarmRules(profile.alarms, watches_breathing=self.bedside.watches_breathing)
        self.board = AlarmBoard(profile.alarms)
        self.faults: dict[str, str] = {}
        """Technical alarms that hold, by name, as the monitor finds them."""
        self.silence_reasons: dict[str, str] = {}
        """Why a sensor gets no samples, where its source knows."""
        self.standby_until_s = 0.0
        self.breaks: Sequence[tuple[float, float]] = ()
        """When a recorder was switched off. The wait for a first breath begins again after each, as in a new night."""
        self._tables: list[tuple[str, Rows]] = []

    def restart(self) -> None:
        """Begin the measuring afresh, after a fault in it. The alarms, and their timers, carry on."""
        second = int(self.vitals.time_s)
        self.bedside = Bedside(self._profile.breathing, self._profile.pulse, self._sensors, second)
        given = [name for sensor in self._sensors.values() for name in sensor.channels]
        derived = PulseTracker.channels if self.bedside.watches_heart else ()
        rate_hz = self._profile.recording.waveform_hz or (25 if "pulse" in given else 10 if given else 4)
        self.grid = WaveformGrid(list(dict.fromkeys(["breathing", "movement", *given, *derived])), rate_hz, second)
        self._scorer = Scorer(self._profile.scoring, self._profile.breathing)
        self._stale_facts = set(self._sensors)
        """The sensors whose standing facts must be given to `bedside` again, with their next samples."""

    def relearn(self) -> None:
        """An operator has seen that the sleeper is well. The sensors are told by whoever feeds them."""
        self.bedside.relearn()
        self.rules.relearn(self.vitals.time_s)

    def notes(self) -> list[str]:
        """What the operator should know of the sensors and the settings."""
        return [*self.bedside.notes(), *self.rules.notes(), *self._profile.breathing.notes()]

    def forget(self, sensor: str) -> None:
        """Drop what a sensor has said. It has been replaced, and the new one tells only of changes from nothing."""
        self._facts[sensor] = dict.fromkeys(self._facts[sensor], "")
        self._stale_facts.add(sensor)

    def feed(self, sensor: str, signals: Signals) -> None:
        if sensor in self._stale_facts and signals.times.size:
            self._stale_facts.remove(sensor)
            repeated = (Fact(float(signals.times[0]), *fact) for fact in self._facts[sensor].items())
            signals = dataclasses.replace(signals, facts=(*repeated, *signals.facts))
        self._facts[sensor].update((fact.name, fact.value) for fact in signals.facts)
        self._tables += signals.tables.items()
        self.bedside.feed(sensor, signals)
        self.grid.feed(sensor, signals)

    def advance(self, until_s: float, *, last: bool = False) -> Progress:
        """Conclude everything up to a time. `last` ends the night, and with it every open event."""
        progress, derived = self.bedside.advance(until_s)
        for sensor, signals in derived.items():
            self.grid.feed(f"{sensor} derived", signals)
        latest = progress.vitals[-1] if progress.vitals else self.vitals
        preferred = (latest.breathing_from, latest.heart_from, f"{latest.heart_from} derived")
        progress.waveforms = self.grid.advance(until_s, preferred, self.bedside.gains, last=last)
        progress.events = self._scorer.feed(progress) + (self._scorer.finish() if last else [])
        progress.tables, self._tables = self._tables, []
        return self._judge(progress, last=last)

    def advance_blind(self, until_s: float, reason: str) -> Progress:
        """Let time pass without measuring, so that the alarms go on even if the measuring cannot."""
        seconds = range(int(self.vitals.time_s) + 1, int(until_s) + 1)
        rows = [Vitals(float(second), "no_signal", lost=(("monitor", reason),)) for second in seconds]
        return self._judge(Progress(rows), last=False)

    def _judge(self, progress: Progress, *, last: bool) -> Progress:
        if self.silence_reasons:
            progress.vitals = [self._explained(row) for row in progress.vitals]
        pulse_only = not self.bedside.watches_breathing
        for row in progress.vitals:
            if row.state == "no_signal" and any(start_s < row.time_s <= end_s for start_s, end_s in self.breaks):
                self.rules.relearn(row.time_s)
            if row.time_s <= self.standby_until_s:
                self.rules.stand_by(row.time_s)
                conditions = {}
            else:
                conditions = self.rules.check(row)
            blind = row.state == "no_signal" or pulse_only
            progress.alarms += self.board.update(row.time_s, conditions | self.faults, blind=blind)
            self.vitals = row
        progress.events += self.events.feed(progress.vitals) + (self.events.cut() if last else [])
        return progress

    def _explained(self, row: Vitals) -> Vitals:
        lost = tuple((name, self.silence_reasons.get(name, why)) for name, why in row.lost)
        return replace(row, lost=lost)


def shared_intake(sensors: Mapping[str, Sensor]) -> Intake:
    """What one source must give to feed all of these sensors."""
    first, *others = (sensor.intake for sensor in sensors.values())
    if any((other.kind, other.cells, other.channels) != (first.kind, first.cells, first.channels) for other in others):
        raise SleepmonError(
            f"The sensors {' and '.join(sensors)} need different input, so they cannot share a source. "
            "Give one a [sources.NAME] section of its own."
        )
    return next((other for other in others if other.colour), first)
