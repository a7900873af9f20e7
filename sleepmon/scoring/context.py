"""What came before a fall in breathing: how restless the sleeper was, and how many other falls there were."""

from collections import deque
from math import inf, nan
from statistics import median
from typing import NamedTuple

from sleepmon.scoring.baseline import Levels
from sleepmon.scoring.seconds import Second

JOLT = 3.0
"""A swing of this many baselines is a sigh or a movement."""
RESTLESS_S, CLUSTER_S = 900, 300
"""Jolts are counted over the first, and other falls over the second."""
BEFORE_S = 12


class Prelude(NamedTuple):
    swing: float
    """The median swing of the last breaths. NaN is not known."""
    peak: float
    """The largest swing among them, over the baseline."""
    jolts: int
    """The seconds of sighs and movement in the last `RESTLESS_S`."""
    since_jolt_s: float
    falls: int
    """The deep falls in the last `CLUSTER_S`."""


class FallHistory:
    """Is told each second, and each deep fall."""

    def __init__(self) -> None:
        self._swings: deque[float] = deque(maxlen=BEFORE_S)
        self._jolts: deque[float] = deque(maxlen=RESTLESS_S)
        self._falls: deque[float] = deque(maxlen=CLUSTER_S // 10)

    def add(self, second: Second, swing: float, effort: float) -> None:
        """The swing and the effort are the baseline's. Beside airflow, it is the belts that show a jolt."""
        self._swings.append(second.swing)
        jolted = second.effort > JOLT * effort if second.airflow else second.swing > JOLT * swing
        if jolted or second.vitals.state == "movement":
            self._jolts.append(second.vitals.time_s)

    def add_fall(self, start_s: float) -> None:
        self._falls.append(start_s)

    def prelude(self, now_s: float, levels: Levels) -> Prelude:
        while self._jolts and self._jolts[0] < now_s - RESTLESS_S:
            self._jolts.popleft()
        swings = [swing for swing in self._swings if swing >= 0]
        return Prelude(
            median(swings) if swings else nan,
            max(swings, default=nan) / levels.high,
            len(self._jolts),
            now_s - self._jolts[-1] if self._jolts else inf,
            sum(now_s - start_s < CLUSTER_S for start_s in self._falls),
        )
