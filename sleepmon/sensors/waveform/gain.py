"""Learning a belt's sign and gain from normal breathing."""

from math import copysign, isnan, sqrt

import numpy as np

from sleepmon.samples import Floats
from sleepmon.sensors.waveform.seconds import Seconds

RECENT_S = 5
LASTING_S = 180
TOGETHER = 0.7
"""Two signals with this correlation show the same breathing."""
REVERSED_S = 180
"""Nobody strains against a closed airway for this long without a break: the belt is the wrong way round."""


class Gain:
    """The factor that makes a belt move as a reference does."""

    def __init__(self) -> None:
        self._gain = 1.0
        self._recent = (0.0, 0.0, 0.0)
        self._belt = self._reference = 0.0
        self._seen = self._learned = self._opposed = 0

    def match(self, belt: Floats, reference: Floats, seconds: Seconds) -> Floats:
        """The belt, scaled by what earlier seconds taught. Both have had their baselines taken away."""
        gains = []
        for moments in seconds.means(np.array((belt * belt, reference * reference, belt * reference))).T.tolist():
            gains.append(self._gain)
            if not isnan(moments[2]):
                self._learn(*moments)
        return belt * seconds.spread(gains)

    def _learn(self, belt: float, reference: float, both: float) -> None:
        self._seen += 1
        keep = 1 - 1 / RECENT_S
        old = self._recent
        belt, reference, both = self._recent = keep * old[0] + belt, keep * old[1] + reference, keep * old[2] + both
        if self._seen < 3 or abs(both) <= TOGETHER * sqrt(belt * reference):
            return
        belt, reference = sqrt(belt), sqrt(reference)
        if self._learned and both * self._gain < 0:
            self._opposed += 1
            if self._opposed < REVERSED_S or reference < 0.8 * self._reference:
                return
            self._learned = 0
        self._opposed = 0
        self._learned += 1
        share = 1 / min(self._learned, LASTING_S)
        self._belt += share * (belt - self._belt)
        self._reference += share * (reference - self._reference)
        self._gain = copysign(self._reference / self._belt, both)
