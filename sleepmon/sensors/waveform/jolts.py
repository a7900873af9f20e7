"""Large movements, from tugs at a belt that no breath could give."""

from math import isnan, sqrt

JOLT = 6.0
"""Times the brisk part of a deep breath. Sighs and the breaths that end an apnea stay under it."""
LONGEST_S = 12
"""What lasts longer is taken for the signal's new size, so that breathing is never hidden as movement for long."""
TAIL = 0.15
"""A movement is over once it has fallen to this share of its height."""
LEARNING_S = 10
RISE, FALL, FALL_IN_PAUSE = 1.1, 0.996, 0.9997
"""The level's change in a second above it, under it, and under a tenth of it. It rests near the 96th percentile."""


class Jolts:
    """Compares each second with the level that this sleeper's breathing seldom passes."""

    def __init__(self) -> None:
        self._level = self._height = 0.0
        self._seen_s, self._moving_s = 0, 0.0

    def movement(self, power: float) -> float:
        """1 for a second of large movement, otherwise 0. `power` is the mean square of the belt's changes."""
        if isnan(power):
            return 0.0
        size = sqrt(power)
        self._seen_s += 1
        self._height = max(size, 0.9 * self._height)
        if self._level == 0:
            # A trace that has been quite flat says nothing of the size of its breaths.
            self._seen_s = 1
        if self._seen_s <= LEARNING_S:
            self._level = max(self._level, size)
        elif size <= JOLT * self._level:
            self._level *= RISE if size > self._level else FALL if size > self._level / 10 else FALL_IN_PAUSE
        elif self._moving_s >= LONGEST_S:
            self._level = self._height / 2
        elif size > TAIL * self._height:
            self._moving_s += 1
            return 1.0
        self._moving_s *= 0.9
        return 0.0
