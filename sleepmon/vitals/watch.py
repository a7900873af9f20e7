"""Following one sensor: its trackers, what it has said of the bed, and whether it is still there."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from msgspec import Struct

from sleepmon.core.model import SETTLE_S, SILENT_S, Breath, BreathingReading, PulseReading
from sleepmon.core.samples import Fact, Signals
from sleepmon.core.settings.breathing import BreathingSettings
from sleepmon.core.settings.pulse import PulseSettings
from sleepmon.sensors.base import Sensor
from sleepmon.vitals.pulse.tracker import PulseTracker
from sleepmon.vitals.respiration.tracker import BreathTracker

VACANT = ("empty", "object")
"""The evidence that nobody is in the bed."""


class SensorReading(Struct, frozen=True):
    """One sensor at one whole second."""

    breathing: BreathingReading | None
    pulse: PulseReading | None
    facts: dict[str, str]
    bed_since_s: float
    """When it last gave new evidence of the bed."""
    lost: str
    """Why it cannot see. Empty if it can."""

    @property
    def bed(self) -> str:
        return self.facts.get("bed", "")


@dataclass(slots=True)
class SensorBatch:
    """One sensor over a run of seconds."""

    readings: list[SensorReading] = field(default_factory=list)
    breaths: list[Breath] = field(default_factory=list)
    beats: list[float] = field(default_factory=list)
    derived: Signals | None = None


class SensorWatch:
    """Holds a sensor's signals until the seconds that they cover are asked for."""

    def __init__(self, sensor: Sensor, breathing: BreathingSettings, pulse: PulseSettings) -> None:
        self.breathing = BreathTracker(breathing, worn=sensor.worn) if "breathing" in sensor.channels else None
        self.pulse = PulseTracker(pulse) if "pulse" in sensor.channels or sensor.gives_beats else None
        self._waiting: deque[Fact] = deque()
        self._facts: dict[str, str] = {}
        self._bed_since_s, self._relearn_s = 0.0, np.inf
        self._silences: deque[tuple[float, float]] = deque()
        self._heard_s = -np.inf

    def feed(self, signals: Signals) -> None:
        if self.breathing:
            self.breathing.feed(signals)
        if self.pulse:
            self.pulse.feed(signals)
        self._waiting.extend(signals.facts)
        times = signals.times if signals.beats is None else signals.beats
        if not times.size:
            return
        if times[-1] - self._heard_s > SILENT_S:
            edges = np.concatenate(([self._heard_s], times))
            self._silences.extend((edges[n], edges[n + 1]) for n in np.flatnonzero(np.diff(edges) > SILENT_S))
        self._heard_s = float(times[-1])

    def advance(self, seconds: range) -> SensorBatch:
        """Advance through these seconds. Trackers count from 1, so one made mid-run gives more than is wanted."""
        batch = SensorBatch()
        pulses: Sequence[PulseReading | None] = [None] * len(seconds)
        if self.pulse:
            pulses, batch.beats, batch.derived = self.pulse.advance(seconds[-1])
        for second, pulse in zip(seconds, pulses[-len(seconds) :], strict=True):
            self._take_facts(second)
            breathing = self._breathing_at(second, batch.breaths)
            lost = self._lost(second, breathing)
            batch.readings.append(SensorReading(breathing, pulse, self._facts, self._bed_since_s, lost))
        return batch

    def _take_facts(self, second: int) -> None:
        while self._waiting and self._waiting[0].time_s <= second:
            time_s, name, value = self._waiting.popleft()
            self._facts = {**self._facts, name: value}
            if name == "bed":
                self._bed_since_s, self._relearn_s = time_s, time_s + SETTLE_S if value in VACANT else np.inf

    def _breathing_at(self, second: int, breaths: list[Breath]) -> BreathingReading | None:
        """The next sleeper may breathe in another way, so the baseline goes when the sensor sees the bed vacant."""
        if not self.breathing:
            return None
        if second >= self._relearn_s:
            self.breathing.relearn()
            self._relearn_s = np.inf
        readings, new = self.breathing.advance(second)
        breaths += new
        return readings[-1]

    def _lost(self, second: int, breathing: BreathingReading | None) -> str:
        while self._silences and self._silences[0][1] <= second:
            self._silences.popleft()
        heard_s = self._silences[0][0] if self._silences else self._heard_s
        if lost := "no data" if second - heard_s > SILENT_S else self._facts.get("blind", ""):
            return lost
        unusable = breathing and breathing.state == "no_signal" and self._facts.get("bed") not in VACANT
        return "no usable values" if unusable else ""
