"""Whether anyone is in the bed, decided once from the evidence of every sensor.

A wrong `absent` silences the apnea alarm. So a sensor only says what the bed looks like or weighs, and breathing or a
pulse that any sensor sees overrules it.
"""

from collections.abc import Sequence
from math import inf

from sleepmon.core.model import Position
from sleepmon.sensors.base import Sensor
from sleepmon.vitals.watch import VACANT, SensorReading

STALE_S = 15
"""A rate can outlast its owner's leaving by up to this long. One that is still shown later is of someone in the bed."""
STAYED_S = 5
"""A breath this long after a movement shows that the sleeper stayed."""
POSITIONS: dict[str, Position] = {"empty": "absent", "object": "object", "sitting": "sitting", "lying": "lying"}


class Occupancy:
    """Given a reading from each sensor every second, in falling order of `Sensor.presence_rank`."""

    def __init__(self, sensors: Sequence[Sensor]) -> None:
        self._sensors = sensors
        self._positions: list[Position | None] = [None] * len(sensors)
        """Where each sensor alone would put the sleeper."""
        self.overruled: dict[int, float] = {}
        """The sensors that have called an occupied bed vacant, as a cut cable does, each with the time at which it
        began to. Such a sensor is left out until it says something new."""
        self._vacant_s = self._life_s = -inf

    def relearn(self) -> None:
        """An operator has looked at the bed, so every sensor is believed again."""
        self.overruled.clear()

    def update(self, second: int, readings: Sequence[SensorReading]) -> Position | None:
        """The position at this second, or None if no sensor can tell."""
        seeing = [reading for reading in readings if not reading.lost]
        for reading in seeing:
            if reading.breathing and reading.breathing.last_breath_s is not None:
                self._life_s = max(self._life_s, reading.breathing.last_breath_s)
        said = [self._believed(second, n, reading, seeing) for n, reading in enumerate(readings)]
        if position := next(filter(None, said), None):
            self._vacant_s = second if position in ("absent", "object") else self._vacant_s
            return position
        watched = any(sensor.presence_rank and not r.lost for sensor, r in zip(self._sensors, readings, strict=True))
        return "lying" if watched and (self.overruled or self._life_s > self._vacant_s) else None

    def _believed(self, second: int, n: int, own: SensorReading, seeing: Sequence[SensorReading]) -> Position | None:
        """What one sensor says, unless it cannot see or a sign of life contradicts it."""
        if own.bed == "someone":
            # People get into bed by way of sitting.
            self._positions[n] = "lying" if self._positions[n] == "lying" else "sitting"
        elif own.bed != "empty" or second - own.bed_since_s >= self._sensors[n].empty_delay_s:
            self._positions[n] = POSITIONS.get(own.bed)
        if self.overruled.get(n) != own.bed_since_s:
            self.overruled.pop(n, None)
        if own.bed in VACANT:
            if second - own.bed_since_s >= STALE_S and any(map(_shows_a_rate, seeing)):
                self.overruled[n] = own.bed_since_s
            if n in self.overruled or any(map(_saw_nobody_leave, seeing)):
                return None
        return None if own.lost else self._positions[n]


def _shows_a_rate(reading: SensorReading) -> bool:
    return any(vital and vital.rate for vital in (reading.breathing, reading.pulse))


def _saw_nobody_leave(reading: SensorReading) -> bool:
    """Nobody leaves a bed without moving, so a sensor that has seen breathing since the last movement saw no exit."""
    breathing = reading.breathing
    if reading.bed in VACANT:
        return False
    if reading.pulse and reading.pulse.rate:
        return True
    if not breathing or breathing.last_breath_s is None:
        return False
    return breathing.last_movement_s is None or breathing.last_breath_s > breathing.last_movement_s + STAYED_S
