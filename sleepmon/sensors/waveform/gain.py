"""Matching the abdomen's belt to the chest's, so that the two can be added."""

from math import copysign, exp, isnan, log, sqrt

from sleepmon.core.samples import Floats
from sleepmon.sensors.waveform.channel import Conditioned
from sleepmon.sensors.waveform.seconds import Seconds

RECENT_S = 5
"""Correlation is judged over about a breath."""
LASTING_S = 120
"""The gain follows a change of posture over this much normal breathing."""
TOGETHER = 0.7
"""Two signals with this correlation show the same breathing."""
SETTLED_S = 20
"""With less normal breathing than this behind it, the sign may have come from fitting the belts."""
REVERSED_S = 480
"""Nobody strains against a closed airway for this long without a breath, so the belt is the wrong way round."""
TURNED = 2
"""`match` gives this in place of a phase for the second in which it turns such a belt round."""


class BeltGain:
    """Makes a belt move as a reference does. It learns only while the two agree, so an obstruction teaches nothing.

    A reversed belt looks like an obstruction at full effort. So a settled sign is turned only after minutes, for the
    sake of the recording, and the sensor then reports a fault that keeps the alarm going.
    """

    def __init__(self) -> None:
        self._gain, self._offset = 1.0, 0.0
        self._recent = (0.0, 0.0, 0.0)
        self._log_ratio = 0.0
        self._seen_s = self._agreed_s = self._opposed_s = 0

    def match(self, belt: Conditioned, reference: Conditioned, seconds: Seconds) -> tuple[Floats, list[int]]:
        """The belt, scaled by what earlier seconds taught, and each second's phase: 1 together, -1 opposed, or 0."""
        gains, offsets, phases = [], [], []
        products = seconds.means(belt.changes * reference.changes).tolist()
        for mean, *moments in zip(belt.means, belt.powers, reference.powers, products, strict=True):
            gains.append(self._gain)
            offsets.append(self._offset)
            phases.append(0 if isnan(moments[2]) else self._learn(*moments))
            if self._gain != gains[-1]:
                # A new gain pivots on the belt's present level, so that it makes no step.
                self._offset += (gains[-1] - self._gain) * mean
        return belt.values * seconds.spread(gains) + seconds.spread(offsets), phases

    def _learn(self, belt: float, reference: float, both: float) -> int:
        self._seen_s += 1
        keep, old = 1 - 1 / RECENT_S, self._recent
        belt, reference, both = self._recent = keep * old[0] + belt, keep * old[1] + reference, keep * old[2] + both
        if self._seen_s < 2 or min(belt, reference) <= 0 or abs(both) <= TOGETHER * sqrt(belt) * sqrt(reference):
            return 0
        phase = 1
        if self._agreed_s and both * self._gain < 0:
            self._opposed_s += 1
            settled = self._agreed_s >= SETTLED_S
            if self._opposed_s <= (REVERSED_S if settled else self._agreed_s):
                return -1
            self._agreed_s, phase = 0, TURNED if settled else 1
        self._opposed_s = 0
        # A belt that has been turned round is settled at once, so that an obstruction cannot turn it back.
        self._agreed_s += SETTLED_S if phase == TURNED else 1
        # The first seconds are forgotten faster than in a plain mean: they may hold the fitting of the belts.
        share = max(2 / (self._agreed_s + 1), 1 / LASTING_S)
        self._log_ratio += share * ((log(reference) - log(belt)) / 2 - self._log_ratio)
        self._gain = copysign(exp(self._log_ratio), both)
        return phase
