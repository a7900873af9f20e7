"""The sensor for ready-made traces: one belt, two belts, airflow, or airflow with belts."""

import numpy as np

from sleepmon.profile import Profile
from sleepmon.samples import Floats, Intake, Rows, Sample, Signals
from sleepmon.sensors.base import Sensor
from sleepmon.sensors.waveform.flow import Integrator
from sleepmon.sensors.waveform.gain import Gain
from sleepmon.sensors.waveform.jolts import Jolts
from sleepmon.sensors.waveform.seconds import Gatherer, MotionMeter, Seconds

BELTS = ("chest", "abdomen")
LARGEST = 1e30
"""A value beyond this is corrupt, and counts as missing."""


class WaveformSensor(Sensor):
    """Gives lung volume from whichever channels there are, and the efforts on the same scale."""

    intake = Intake("channels", channels=(*BELTS, "flow"))
    channels = ("breathing", "movement", *BELTS, "flow")
    least_rate_hz = 1.0

    def __init__(self, profile: Profile) -> None:
        self._settings = profile.waveform
        self._gatherer = Gatherer()
        self._integrator = Integrator()
        self._meters = {name: MotionMeter() for name in self.intake.channels}
        self._gains = {name: Gain() for name in BELTS}
        self._jolts = {name: Jolts() for name in BELTS}

    def feed(self, sample: Sample) -> Signals | None:
        assert isinstance(sample, Rows)
        rows = self._gatherer.add(sample) if sample.times.size else None
        if rows is None:
            return None
        names = rows.names or self.intake.channels
        if rows.values.shape[1] == 1 and names[0] == "chest" and self._settings.single == "flow":
            names = ("flow",)
        given = dict(zip(names, np.where(np.abs(rows.values) < LARGEST, rows.values, np.nan).T, strict=False))
        combine = self._from_flow if "flow" in given else self._from_belts
        return Signals(rows.times, combine(given, Seconds(rows.times)))

    def _from_flow(self, given: dict[str, Floats], seconds: Seconds) -> dict[str, Floats]:
        flow = given.pop("flow")
        channels = {"breathing": self._integrator.volume(flow, seconds), "flow": flow}
        if given:
            volume = self._meters["flow"].measure(channels["breathing"], seconds)
            for name, values in given.items():
                channels[name] = (
                    self._gains[name].match(self._meters[name].measure(values, seconds), volume, seconds) / 2
                )
        return channels

    def _from_belts(self, given: dict[str, Floats], seconds: Seconds) -> dict[str, Floats]:
        belts = {name: self._meters[name].measure(values, seconds) for name, values in given.items()}
        jolts = [[self._jolts[name].movement(power) for power in belt.powers] for name, belt in belts.items()]
        movement = seconds.spread(np.max(jolts, axis=0))
        if len(given) == 1:
            return {"breathing": given.popitem()[1], "movement": movement}
        chest, abdomen = given["chest"], self._gains["abdomen"].match(belts["abdomen"], belts["chest"], seconds)
        volume = np.where(np.isnan(chest), abdomen, chest) + np.where(np.isnan(abdomen), chest, abdomen)
        return {"breathing": volume, "movement": movement, "chest": chest, "abdomen": abdomen}
