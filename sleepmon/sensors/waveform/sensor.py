"""The sensor for ready-made traces: one belt, two belts, airflow, or airflow with belts."""

import numpy as np

from sleepmon.profile import Profile
from sleepmon.samples import Floats, Intake, Rows, Sample, Signals
from sleepmon.sensors.base import Sensor
from sleepmon.sensors.waveform.baseline import Baseline, Integrator
from sleepmon.sensors.waveform.gain import Gain
from sleepmon.sensors.waveform.seconds import Seconds

BELTS = ("chest", "abdomen")


class WaveformSensor(Sensor):
    """Gives lung volume from whichever channels there are, and the efforts on the same scale."""

    intake = Intake("channels", channels=(*BELTS, "flow"))
    channels = ("breathing", *BELTS, "flow")
    least_rate_hz = 1.0

    def __init__(self, profile: Profile) -> None:
        self._settings = profile.waveform
        self._integrator = Integrator()
        self._baselines = {name: Baseline() for name in BELTS}
        self._gains = {name: Gain() for name in BELTS}
        self._held: list[Rows] = []

    def feed(self, sample: Sample) -> Signals | None:
        assert isinstance(sample, Rows)
        if not sample.times.size:
            return None
        names = sample.names or self.intake.channels[: sample.values.shape[1]]
        if names == ("chest",) and self._settings.single == "flow":
            names = ("flow",)
        if len(names) == 1 and names != ("flow",):
            return Signals(sample.times, {"breathing": sample.values[:, 0]})
        times, values = self._whole_seconds(sample)
        if not times.size:
            return None
        return Signals(times, self._combine(times, dict(zip(names, values.T, strict=True))))

    def _whole_seconds(self, rows: Rows) -> tuple[Floats, Floats]:
        """The rows of seconds that are over. The rest are held for the next call."""
        self._held.append(rows)
        second = rows.times[-1] // 1
        if self._held[0].times[0] >= second:
            return rows.times[:0], rows.values[:0]
        times = np.concatenate([held.times for held in self._held])
        values = np.concatenate([held.values for held in self._held])
        cut = times.searchsorted(second)
        self._held = [Rows(times[cut:], values[cut:])]
        return times[:cut], values[:cut]

    def _combine(self, times: Floats, given: dict[str, Floats]) -> dict[str, Floats]:
        seconds = Seconds(times)
        belts = {name: self._baselines[name].remove(given[name], seconds) for name in BELTS if name in given}
        if "flow" in given:
            volume = self._integrator.volume(given["flow"], times, seconds)
            efforts = {name: self._gains[name].match(belt, volume, seconds) / 2 for name, belt in belts.items()}
            return {"breathing": volume, "flow": given["flow"], **efforts}
        chest = belts["chest"]
        abdomen = self._gains["abdomen"].match(belts["abdomen"], chest, seconds)
        volume = np.where(np.isnan(chest), abdomen, chest) + np.where(np.isnan(abdomen), chest, abdomen)
        return {"breathing": volume, "chest": chest, "abdomen": abdomen}
