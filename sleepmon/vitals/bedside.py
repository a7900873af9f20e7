"""One bed's vitals from all of its sensors: each vital comes from the best signal of the moment."""

from collections.abc import Mapping, Sequence
from typing import Any

from msgspec.structs import replace

from sleepmon.core.model import BreathingReading, PulseReading, State, Vitals
from sleepmon.core.samples import Progress, Signals
from sleepmon.core.settings.breathing import BreathingSettings
from sleepmon.core.settings.pulse import PulseSettings
from sleepmon.sensors.base import Sensor
from sleepmon.vitals.occupancy import Occupancy
from sleepmon.vitals.watch import SensorReading, SensorWatch

HYSTERESIS = 0.1
"""Another sensor takes over only when its quality is this much higher, so that the choice does not flicker."""
APNEA_WEIGHT = 0.25
"""A sensor that sees an apnea yields only to one this much better, so that noise elsewhere cannot hide it."""
SAME_BEAT_S = 0.25
"""Closer beats, across a change of sensor, are one beat seen twice."""

_NO_BREATHING = BreathingReading(0, "searching")
_NO_PULSE = PulseReading(0)


class Bedside:
    """Fed each sensor's signals, and asked for the seconds as they pass."""

    def __init__(
        self, breathing: BreathingSettings, pulse: PulseSettings, sensors: Mapping[str, Sensor], after_s: int = 0
    ) -> None:
        ranked = sorted(sensors.items(), key=lambda item: -item[1].presence_rank)
        watches = {name: SensorWatch(sensor, breathing, pulse) for name, sensor in ranked}
        # Joint tracking gives no vital, so losing it is no loss of signal.
        self._watches = {
            name: w for name, w in watches.items() if w.breathing or w.pulse or sensors[name].presence_rank
        }
        self._names = list(self._watches)
        self._breathers = [n for n, watch in enumerate(self._watches.values()) if watch.breathing]
        self._hearts = [n for n, watch in enumerate(self._watches.values()) if watch.pulse]
        self._breather = self._breathers[0] if self._breathers else -1
        self._heart = self._hearts[0] if self._hearts else -1
        self._trust = dict.fromkeys(self._breathers, 0.0)
        self.gains = dict.fromkeys(self._names, 1.0)
        """What keeps the size of a breath steady when one sensor takes over from another."""
        self._breath_size: float | None = None
        self._occupancy = Occupancy([sensors[name] for name in self._names])
        self._second = after_s
        self._breath_s = self._beat_s = -1.0

    @property
    def watches_breathing(self) -> bool:
        return bool(self._breathers)

    @property
    def watches_heart(self) -> bool:
        return bool(self._hearts)

    def notes(self) -> list[str]:
        """What the operator should know of the sensors together."""
        return [
            f"The {self._names[n]} sensor showed nobody in bed while there was breathing or a pulse, so it may miss an "
            "exit. Check its cable and its zero."
            for n in self._occupancy.overruled
        ]

    def relearn(self) -> None:
        self._occupancy.relearn()
        for watch in self._watches.values():
            if watch.breathing:
                watch.breathing.relearn()

    def feed(self, sensor: str, signals: Signals) -> None:
        if watch := self._watches.get(sensor):
            watch.feed(signals)

    def advance(self, until_s: float) -> tuple[Progress, dict[str, Signals]]:
        """The vitals, breaths and beats up to a time, and the channels derived from each sensor's pulse."""
        seconds = range(self._second + 1, int(until_s) + 1)
        if not seconds:
            return Progress(), {}
        self._second = seconds[-1]
        batches = {name: watch.advance(seconds) for name, watch in self._watches.items()}
        readings = zip(*(batch.readings for batch in batches.values()), strict=True) if batches else [()] * len(seconds)
        progress = Progress([self._combine(second, each) for second, each in zip(seconds, readings, strict=True)])
        if self._breathers:
            name = self._names[self._breather]
            for breath in batches[name].breaths:
                if len(self._breathers) == 1:
                    progress.breaths.append(breath)
                elif breath.time_s - self._breath_s > breath.duration_s / 2:
                    progress.breaths.append(replace(breath, volume=breath.volume * self.gains[name]))
                    self._breath_s = breath.time_s
        if self._hearts:
            beats = batches[self._names[self._heart]].beats
            progress.beats = [t for t in beats if t > self._beat_s + SAME_BEAT_S] if len(self._hearts) > 1 else beats
            self._beat_s = max(progress.beats, default=self._beat_s)
        return progress, {name: batch.derived for name, batch in batches.items() if batch.derived}

    def _combine(self, second: int, readings: Sequence[SensorReading]) -> Vitals:
        breathing, pulse = self._best(readings)
        position = self._occupancy.update(second, readings)
        lost: tuple[tuple[str, str], ...] = ()
        for n, reading in enumerate(readings):
            if fault := reading.lost or reading.facts.get("fault"):
                lost += ((self._names[n], fault),)
        state: State = breathing.state
        if position in ("absent", "object"):
            state, breathing, pulse = "absent", _NO_BREATHING, _NO_PULSE
        elif breathing is _NO_BREATHING and all(readings[n].lost for n in self._breathers or self._hearts):
            state = "no_signal"
        derived = not self._breathers and pulse.breathing_rate is not None
        gain = self.gains[self._names[self._breather]] if self._breathers else 1.0
        self._breath_size = breathing.breath_size and breathing.breath_size * gain
        return Vitals(
            float(second),
            state,
            pulse.breathing_rate if derived else breathing.rate,
            pulse.rate,
            position,
            _top_ranked(readings, "posture") if position == "lying" else None,
            (position == "sitting" and _top_ranked(readings, "place")) or "",
            breathing.quality,
            pulse.quality,
            self._names[self._breather] if self._breathers else "",
            self._names[self._heart] if self._hearts else "",
            derived,
            breathing.last_breath_s,
            breathing.last_movement_s,
            self._breath_size,
            lost,
            breathing.breath_period_s,
            breathing.faded,
            breathing.exhaled_s,
        )

    def _best(self, readings: Sequence[SensorReading]) -> tuple[BreathingReading, PulseReading]:
        if len(self._breathers) > 1:
            self._choose_breathing(readings)
        if len(self._hearts) > 1:
            self._choose_pulse(readings)
        breathing = self._breathers and not readings[self._breather].lost and readings[self._breather].breathing
        pulse = self._hearts and not readings[self._heart].lost and readings[self._heart].pulse
        return breathing or _NO_BREATHING, pulse or _NO_PULSE

    def _choose_breathing(self, readings: Sequence[SensorReading]) -> None:
        seeing = {n: reading for n in self._breathers if (reading := readings[n].breathing) and not readings[n].lost}
        merits = {n: self._merit(n, reading) for n, reading in seeing.items()}
        best = max(merits, key=merits.__getitem__, default=self._breather)
        if best != self._breather and self._breath_size and (size := seeing[best].breath_size):
            self.gains[self._names[best]] = self._breath_size / size
        self._breather = best

    def _merit(self, n: int, reading: BreathingReading) -> float:
        # A pause says nothing against a sensor, so through one it keeps the quality that it had while it gave a rate.
        if reading.rate is not None:
            self._trust[n] = reading.quality
        elif reading.state in ("searching", "movement"):
            self._trust[n] = 0.0
        return self._trust[n] + HYSTERESIS * (n == self._breather) + APNEA_WEIGHT * (reading.state == "apnea")

    def _choose_pulse(self, readings: Sequence[SensorReading]) -> None:
        seeing = {n: reading for n in self._hearts if (reading := readings[n].pulse) and not readings[n].lost}
        merits = {n: r.quality + HYSTERESIS * (n == self._heart) for n, r in seeing.items() if r.rate is not None}
        self._heart = max(merits, key=merits.__getitem__, default=self._heart)


def _top_ranked(readings: Sequence[SensorReading], fact: str) -> Any:
    """What the highest-ranked sensor that knows, and can see, says."""
    for reading in readings:
        if not reading.lost and (value := reading.facts.get(fact)):
            return value
    return None
