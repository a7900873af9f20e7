"""Occupancy from 3 x 3 pressure switches under the mattress (Aoki, section 4.2.1).

By default, three or more pressed switches mean that someone lies in bed, and fewer than two that it is empty. The paper
does not say what two mean. Here they give `someone` at the edge, and `vitals.occupancy` decides the position.
"""

import numpy as np

from sleepmon.core.samples import Fact, Intake, Rows, Sample, Signals
from sleepmon.dsp.runs import runs
from sleepmon.sensors.base import Sensor
from sleepmon.sensors.fg.settings import FgSettings


class BedSwitchSensor(Sensor):
    """Gives evidence of the bed, and records how many switches are pressed."""

    intake = Intake("cells", cells=9)
    channels = ("switches",)
    presence_rank = 3
    empty_delay_s = 5.0
    """A sleeper who turns lifts off the switches for less than this."""

    def __init__(self, settings: FgSettings) -> None:
        self._settings = settings
        self._bed = ""

    def feed(self, sample: Sample) -> Signals:
        assert isinstance(sample, Rows)
        pressed = (sample.values == 0) == (self._settings.switch_closed == "zero")
        counts = np.where(np.isfinite(sample.values).all(axis=1), pressed.sum(axis=1), np.nan)
        tests = [np.isnan(counts), counts <= self._settings.switches_empty, counts >= self._settings.switches_lying]
        facts = []
        for start, _, bed in runs(np.select(tests, ["", "empty", "lying"], "someone")):
            if bed != self._bed:
                self._bed, time_s = bed, float(sample.times[start])
                facts += [Fact(time_s, "bed", bed), Fact(time_s, "place", "edge" * (bed == "someone"))]
        return Signals(sample.times, {"switches": counts}, tuple(facts))
