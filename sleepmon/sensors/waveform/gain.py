"""Learning a belt's sign and gain from normal breathing."""

from math import copysign, exp, isnan, log, sqrt

from sleepmon.samples import Floats
from sleepmon.sensors.waveform.seconds import Motion, Seconds

RECENT_S = 5
"""Correlation is judged over about a breath."""
LASTING_S = 120
"""The gain follows a change of posture over this much normal breathing."""
TOGETHER = 0.7
"""Two signals with this correlation show the same breathing."""
SETTLED_S = 20
"""With less normal breathing than this behind it, the sign may have come from fitting the belts."""
REVERSED_S = 180
"""Nobody strains against a closed airway for this long without a breath: the belt is the wrong way round."""
FULL_SIZE = 0.8
"""Only opposition with this share of normal breathing's size can turn the sign."""


class Gain:
    """Makes a belt move as a reference does. It learns only while the two agree, so an obstruction teaches nothing."""

    def __init__(self) -> None:
        self._gain, self._offset = 1.0, 0.0
        self._recent = (0.0, 0.0, 0.0)
        self._log_ratio = self._log_size = 0.0
        self._seen_s = self._agreed_s = self._opposed_s = 0

    def match(self, belt: Motion, reference: Motion, seconds: Seconds) -> Floats:
        """The belt, scaled by what earlier seconds taught."""
        gains, offsets = [], []
        products = seconds.means(belt.changes * reference.changes).tolist()
        for mean, *moments in zip(belt.means.tolist(), belt.powers, reference.powers, products, strict=True):
            gains.append(self._gain)
            offsets.append(self._offset)
            if not isnan(moments[2]):
                self._learn(*moments)
                # A new gain pivots on the belt's present level, so that it makes no step.
                self._offset += (gains[-1] - self._gain) * mean
        return belt.values * seconds.spread(gains) + seconds.spread(offsets)

    def _learn(self, belt: float, reference: float, both: float) -> None:
        self._seen_s += 1
        keep, old = 1 - 1 / RECENT_S, self._recent
        belt, reference, both = self._recent = keep * old[0] + belt, keep * old[1] + reference, keep * old[2] + both
        if self._seen_s < 2 or min(belt, reference) <= 0 or abs(both) <= TOGETHER * sqrt(belt) * sqrt(reference):
            return
        log_size = log(reference) / 2
        if self._agreed_s and both * self._gain < 0:
            self._opposed_s += 1
            if not self._is_reversed(log_size):
                return
            self._agreed_s = 0
        self._opposed_s = 0
        self._agreed_s += 1
        # The first seconds are forgotten faster than in a plain mean: they may hold the fitting of the belts.
        share = max(2 / (self._agreed_s + 1), 1 / LASTING_S)
        self._log_ratio += share * (log_size - log(belt) / 2 - self._log_ratio)
        self._log_size += share * (log_size - self._log_size)
        self._gain = copysign(exp(self._log_ratio), both)

    def _is_reversed(self, log_size: float) -> bool:
        if self._agreed_s < SETTLED_S:
            return self._opposed_s > self._agreed_s
        return self._opposed_s > REVERSED_S and log_size - self._log_size > log(FULL_SIZE)
