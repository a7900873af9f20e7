"""Passes on heartbeat times as they are. The pulse tracker sets aside the missed and extra ones."""

from sleepmon.core.samples import Intake, Rows, Sample, Signals
from sleepmon.sensors.base import Sensor


class BeatSensor(Sensor):
    """Heartbeats from an ECG, a chest strap or a watch."""

    intake = Intake("beats")
    gives_beats = True

    def __init__(self) -> None:
        """It has no settings."""

    def feed(self, sample: Sample) -> Signals | None:
        assert isinstance(sample, Rows)
        return Signals(sample.times, {}, beats=sample.times) if sample.times.size else None
