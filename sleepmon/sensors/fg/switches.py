"""The paper's 3 x 3 pressure switches under the mattress (Aoki, section 4.2.1).

Three or more pressed is someone in bed, and under two is an empty bed. The paper leaves two open: here it changes
nothing for someone lying, and is otherwise someone sitting on the edge.
"""

import numpy as np

from sleepmon.profile import Profile
from sleepmon.samples import Fact, Intake, Rows, Sample, Signals
from sleepmon.sensors.base import Sensor

EMPTY_S = 5.0
"""A sleeper who turns lifts off the switches for less than this."""


class BedSwitchSensor(Sensor):
    """Gives the position, and records how many switches are pressed."""

    intake = Intake("cells", cells=9)
    channels = ("switches",)
    presence_rank = 2

    def __init__(self, profile: Profile) -> None:
        self._settings = profile.fg
        self._position = ""
        self._empty_since_s: float | None = None

    def feed(self, sample: Sample) -> Signals:
        assert isinstance(sample, Rows)
        pressed = (sample.values == 0) == (self._settings.switch_closed == "zero")
        counts = np.where(np.isfinite(sample.values).all(axis=1), pressed.sum(axis=1), np.nan)
        facts = []
        for time_s, count in zip(sample.times.tolist(), counts.tolist(), strict=True):
            if (position := self._judge(time_s, count)) != self._position:
                self._position = position
                facts += [Fact(time_s, "position", position), Fact(time_s, "place", "edge" * (position == "sitting"))]
        return Signals(sample.times, {"switches": counts}, tuple(facts))

    def _judge(self, time_s: float, count: float) -> str:
        if count <= self._settings.switches_empty:
            self._empty_since_s = time_s if self._empty_since_s is None else self._empty_since_s
            return "absent" if time_s - self._empty_since_s >= EMPTY_S else self._position
        self._empty_since_s = None
        if np.isnan(count):
            return ""
        return "lying" if count >= self._settings.switches_lying or self._position == "lying" else "sitting"
