"""Following one sensor: its trackers, what it has said of the bed, and whether it is still there."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import repeat
from typing import NamedTuple

import numpy as np

from sleepmon.model import SILENT_S, Breath, BreathingReading, PulseReading
from sleepmon.profile import Profile
from sleepmon.samples import Fact, Signals
from sleepmon.sensors.base import Sensor
from sleepmon.vitals.pulse.tracker import PulseTracker
from sleepmon.vitals.respiration.tracker import BreathTracker


class Glance(NamedTuple):
    """One sensor at one whole second."""

    breathing: BreathingReading | None
    pulse: PulseReading | None
    facts: dict[str, str]
    lost: str
    """Why it cannot see. Empty if it can."""


@dataclass(slots=True)
class Look:
    """One sensor over a run of seconds."""

    glances: list[Glance] = field(default_factory=list)
    breaths: list[Breath] = field(default_factory=list)
    beats: list[float] = field(default_factory=list)
    derived: Signals | None = None


class Watch:
    """Holds a sensor's signals until the seconds that they cover are asked for."""

    def __init__(self, name: str, sensor: Sensor, profile: Profile) -> None:
        self.name, self.presence_rank = name, sensor.presence_rank
        self.breathing = BreathTracker(profile.breathing, worn=sensor.worn) if "breathing" in sensor.channels else None
        self.pulse = PulseTracker(profile.pulse) if "pulse" in sensor.channels or sensor.gives_beats else None
        self._waiting: deque[Fact] = deque()
        self._facts: dict[str, str] = {}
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

    def look(self, seconds: range) -> Look:
        """Advance through these seconds. Trackers count from 1, so one made mid-run gives more than is wanted."""
        look = Look()
        breathing: Iterator[BreathingReading | None] = repeat(None)
        pulse: Iterator[PulseReading | None] = repeat(None)
        if self.breathing:
            readings, look.breaths = self.breathing.advance(seconds[-1])
            breathing = iter(readings[-len(seconds) :])
        if self.pulse:
            pulses, look.beats, look.derived = self.pulse.advance(seconds[-1])
            pulse = iter(pulses[-len(seconds) :])
        look.glances = [self._glance(second, next(breathing), next(pulse)) for second in seconds]
        return look

    def _glance(self, second: int, breathing: BreathingReading | None, pulse: PulseReading | None) -> Glance:
        while self._waiting and self._waiting[0].time_s <= second:
            fact = self._waiting.popleft()
            self._facts = {**self._facts, fact.name: fact.value}
        while self._silences and self._silences[0][1] <= second:
            self._silences.popleft()
        heard_s = self._silences[0][0] if self._silences else self._heard_s
        lost = "no data" if second - heard_s > SILENT_S else self._facts.get("blind", "")
        away = self._facts.get("position") in ("absent", "object")
        if not lost and not away and breathing and breathing.state == "no_signal":
            lost = "no usable values"
        return Glance(breathing, pulse, self._facts, lost)
