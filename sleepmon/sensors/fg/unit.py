"""Breathing and movement from an FG unit that does its own image processing.

The unit sends Aoki's Q1 and Q2: the signed and the absolute sum of the spots' steps in each frame.
"""

from math import exp, inf, isfinite, log, nan

import numpy as np

from sleepmon.core.errors import SleepmonError
from sleepmon.core.samples import Fact, Intake, Rows, Sample, Signals
from sleepmon.dsp.averages import exponential_average
from sleepmon.sensors.base import Sensor
from sleepmon.sensors.fg.paper import PaperMeasures
from sleepmon.sensors.fg.settings import FgSettings

LEAK_S = 120.0
"""The time constant of the leak in the sum of Q1, which unmatched spots make drift. A faster leak would tilt a
pause."""
TWITCH_RATIO, MOVEMENT_RATIO = 2.5, 4.0
"""Multiples of the baseline Q2 at which a twitch and a large movement begin. Obstructed effort reaches about 2."""
PAUSE_S = 0.7
"""A rest shorter than this is part of the movement."""
FALL_S, RISE_S = 10.0, 300.0
"""The baseline Q2 falls quickly, in case it began during a movement, and rises too slowly to follow one."""
MIN_Q2 = 10.0
"""The floor of the baseline Q2, in pixels. It is what a few hundred spots give with the least centroid noise."""
LOST_S = 5.0
"""Every centroid has noise, so a Q2 of exactly zero for this long means that there are no spots."""
NO_SPOTS = "the unit sees no spots: check that its projector is on and its lens uncovered"


class FgUnitSensor(Sensor):
    """`breathing` is the running sum of Q1, and `movement` is Q2 against its threshold (Aoki, section 3.1.7)."""

    intake = Intake("channels", channels=("q1", "q2"))
    channels = ("breathing", "movement", "q1", "q2")
    least_rate_hz = 2.0

    def __init__(self, settings: FgSettings) -> None:
        self._sign = 1 if settings.unit_inhale == "positive" else -1
        self._moving_q2 = settings.unit_moving_q2
        self._paper = PaperMeasures(settings.stopped_volume_px)
        self._level = self._baseline_q2 = self._zero_s = 0.0
        self._last_s: float | None = None
        self._still_s = inf
        self._blind = False

    def feed(self, sample: Sample) -> Signals:
        assert isinstance(sample, Rows)
        if not {"q1", "q2"} <= set(sample.names):
            raise SleepmonError(f"an FG unit gives the columns q1 and q2, but the source has {list(sample.names)}")
        q1, q2 = (sample.values[:, sample.names.index(name)] for name in ("q1", "q2"))
        facts: list[Fact] = []
        records = zip(sample.times.tolist(), (self._sign * q1).tolist(), q2.tolist(), strict=True)
        breathing, movement = np.array([self._step(*record, facts) for record in records]).T
        channels = {"breathing": breathing, "movement": movement, "q1": q1, "q2": q2}
        return Signals(sample.times, channels, tuple(facts), tables=self._paper.take())

    def notes(self) -> tuple[str, ...]:
        return ("Q1 and Q2 show neither the kind of an apnea nor an empty bed.",)

    def _step(self, time_s: float, q1: float, q2: float, facts: list[Fact]) -> tuple[float, float]:
        if not (isfinite(q1) and isfinite(q2)):
            return nan, nan
        span_s, self._last_s = 0.0 if self._last_s is None else time_s - self._last_s, time_s
        self._zero_s = 0.0 if q2 else self._zero_s + span_s
        if self._blind != (self._zero_s >= LOST_S):
            self._blind = not self._blind
            facts.append(Fact(time_s, "blind", NO_SPOTS if self._blind else ""))
        if self._blind:
            return nan, nan
        movement = self._movement(q1, q2, span_s)
        self._level = self._level * exp(-span_s / LEAK_S) + q1 if movement < 1 else 0.0
        self._paper.feed(time_s, q1, movement >= 1)
        return self._level, movement

    def _movement(self, q1: float, q2: float, span_s: float) -> float:
        if self._moving_q2:
            return max(2 * q2 / self._moving_q2 - 1, 0)
        size = max(q2, MIN_Q2)
        baseline = self._baseline_q2 or size
        time_constant_s = FALL_S if size < baseline else RISE_S
        self._baseline_q2 = baseline * exp(exponential_average(0.0, log(size / baseline), span_s, time_constant_s))
        # A deep breath raises Q2 too, but unlike a movement it raises Q1 as much.
        multiple = (q2 - abs(q1)) / baseline
        threshold = TWITCH_RATIO if self._still_s < PAUSE_S else MOVEMENT_RATIO
        self._still_s = 0.0 if multiple >= threshold else self._still_s + span_s
        return max((multiple - TWITCH_RATIO) / (MOVEMENT_RATIO - TWITCH_RATIO), float(self._still_s < PAUSE_S))
