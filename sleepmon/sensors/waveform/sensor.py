"""The sensor for ready-made traces: one belt, two belts, airflow, or airflow with belts."""

import numpy as np

from sleepmon.core.samples import Floats, Intake, LeadIn, Rows, Sample, Signals
from sleepmon.dsp.resample import hold_last
from sleepmon.sensors.base import Sensor
from sleepmon.sensors.waveform.channel import Channel, Conditioned
from sleepmon.sensors.waveform.flow import Integrator
from sleepmon.sensors.waveform.gain import BeltGain
from sleepmon.sensors.waveform.health import BELTS, ChannelHealth
from sleepmon.sensors.waveform.seconds import RowGatherer, Seconds
from sleepmon.sensors.waveform.settings import WaveformSettings

LARGEST = 1e30
"""A value beyond this is corrupt, and counts as missing."""


class WaveformSensor(Sensor):
    """Gives breathing from the airflow if there is any, and otherwise from the belts."""

    intake = Intake("channels", channels=(*BELTS, "flow"))
    channels = ("breathing", "movement", *BELTS, "flow")
    worn = True
    least_rate_hz = 1.0

    def __init__(self, settings: WaveformSettings) -> None:
        self._settings = settings
        self._gatherer, self._integrator = RowGatherer(), Integrator()
        self._channels = {name: Channel() for name in (*BELTS, "flow")}
        self._health, self._gain = ChannelHealth(), BeltGain()
        self._held = dict.fromkeys(BELTS, 0.0)
        self._on_flow = True

    def feed(self, sample: Sample) -> Signals | None:
        assert isinstance(sample, Rows)
        rows = self._gatherer.add(sample) if sample.times.size else None
        if rows is None:
            return None
        seconds, (columns, thermal) = Seconds(rows.times), self._columns(rows)
        given = {name: self._channels[name].condition(values, seconds) for name, values in columns.items()}
        channels, phases = self._from_belts(given, seconds)
        facts, blind = self._health.check(given, phases, seconds.ends.tolist())
        lead_ins: list[LeadIn] = []
        if flow := given.get("flow"):
            # A thermistor's temperature already lags the flow as a volume does, and its drift must not be summed.
            breathing = flow.values if thermal else self._integrator.volume(flow.values, seconds)
            if channels:
                breathing, lead_ins = self._flow_or_belts(breathing, flow.faults, channels["breathing"], seconds)
            channels |= {"breathing": breathing, "flow": flow.values}
        if any(blind):
            channels["breathing"] = np.where(seconds.spread(blind), np.nan, channels["breathing"])
        return Signals(rows.times, channels, facts, tuple(lead_ins))

    def relearn(self) -> None:
        self._gain = BeltGain()
        self._health.relearn()

    def _columns(self, rows: Rows) -> tuple[dict[str, Floats], bool]:
        """The channels by name, and whether `flow` comes from a thermistor."""
        given = rows.names or self.intake.channels
        names = ["flow" if name == "thermistor" else name for name in given]
        if rows.values.shape[1] == 1 and names[0] == "chest" and self._settings.single == "flow":
            names = ["flow"]
        values = np.where(np.abs(rows.values) < LARGEST, rows.values, np.nan)
        return dict(zip(names, values.T, strict=False)), self._settings.thermistor or "thermistor" in given

    def _from_belts(self, given: dict[str, Conditioned], seconds: Seconds) -> tuple[dict[str, Floats], list[int]]:
        """The channels that the belts give, and each second's phase if there are two."""
        belts = {name: given[name].values for name in BELTS if name in given}
        if not belts:
            return {}, []
        movement = seconds.spread(np.max([given[name].moving for name in belts], axis=0).astype(np.float64))
        if len(belts) == 1:
            [only] = belts.values()
            return {"breathing": only, "movement": movement} | (belts if "flow" in given else {}), []
        belts["abdomen"], phases = self._gain.match(given["abdomen"], given["chest"], seconds)
        # A belt that fails keeps its last value, so the sum carries on without a step.
        held = {name: hold_last(values, self._held[name]) for name, values in belts.items()}
        self._held = {name: float(values[-1]) for name, values in held.items()}
        neither = np.isnan(belts["chest"]) & np.isnan(belts["abdomen"])
        volume = np.where(neither, np.nan, held["chest"] + held["abdomen"])
        return {"breathing": volume, "movement": movement} | belts, phases

    def _flow_or_belts(
        self, airflow: Floats, faults: list[str], belts: Floats, seconds: Seconds
    ) -> tuple[Floats, list[LeadIn]]:
        """The belts stand in while the flow is faulty. Each change between them is a change of scale."""
        on_flow = seconds.spread([not fault for fault in faults])
        breathing = np.where(on_flow, airflow, belts)
        changes = np.flatnonzero(np.diff(on_flow, prepend=self._on_flow))
        self._on_flow = bool(on_flow[-1])
        return breathing, [LeadIn("breathing", seconds.times[n : n + 1], breathing[n : n + 1]) for n in changes]
