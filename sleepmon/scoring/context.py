"""What came before a drop in breathing: how restless the sleeper was, and how many other drops there were."""

from collections import deque
from math import inf, nan
from statistics import median
from typing import NamedTuple

from sleepmon.scoring.baseline import Levels
from sleepmon.scoring.seconds import Second

SURGE = 3.0
"""An excursion of this many baselines is a surge: a sigh or a motion artifact."""
RESTLESS_S, CLUSTER_S = 900, 300
"""Surges are counted over the first, and other drops over the second."""
BEFORE_S = 12


class DropContext(NamedTuple):
    excursion: float
    """The median excursion of the last breaths. NaN is not known."""
    peak: float
    """The largest excursion among them, over the baseline."""
    surges: int
    """The seconds of sighs and movement in the last `RESTLESS_S`."""
    since_surge_s: float
    drops: int
    """The deep drops in the last `CLUSTER_S`."""


class DropHistory:
    """It is told each second and each deep drop, and gives the context of the next drop."""

    def __init__(self) -> None:
        self._excursions: deque[float] = deque(maxlen=BEFORE_S)
        self._surges: deque[float] = deque(maxlen=RESTLESS_S)
        self._drops: deque[float] = deque(maxlen=CLUSTER_S // 10)

    def add(self, second: Second, excursion: float, effort: float) -> None:
        """The excursion and the effort are the baseline's. Beside airflow, it is the belts that show a surge."""
        self._excursions.append(second.excursion)
        surged = second.effort > SURGE * effort if second.airflow else second.excursion > SURGE * excursion
        if surged or second.vitals.state == "movement":
            self._surges.append(second.vitals.time_s)

    def add_drop(self, start_s: float) -> None:
        self._drops.append(start_s)

    def context(self, now_s: float, levels: Levels) -> DropContext:
        while self._surges and self._surges[0] < now_s - RESTLESS_S:
            self._surges.popleft()
        excursions = [excursion for excursion in self._excursions if excursion >= 0]
        return DropContext(
            median(excursions) if excursions else nan,
            max(excursions, default=nan) / levels.high,
            len(self._surges),
            now_s - self._surges[-1] if self._surges else inf,
            sum(now_s - start_s < CLUSTER_S for start_s in self._drops),
        )
