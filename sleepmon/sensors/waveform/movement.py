"""Large movements, from tugs at a belt that no breath could give."""

from math import isnan

LARGE = 6.0
"""A movement is this many times the fastest part of a deep breath. Sighs and recovery breaths stay under it."""
LONGEST_S = 12
"""What lasts longer is taken for the signal's new size, so that breathing is never hidden as movement for long."""
TAIL = 0.15
"""A movement is over once it has fallen to this share of its height."""
LEARNING_S = 10
RISE, FALL, FALL_IN_PAUSE = 1.1, 0.996, 0.9997
"""The level's change in a second above it, under it, and under a tenth of it. It rests near the 96th percentile."""


class MovementDetector:
    """Compares each second with the level that this sleeper's breathing seldom passes."""

    def __init__(self) -> None:
        self.level = self._height = 0.0
        self._seen_s, self._moving_s = 0, 0.0

    def is_moving(self, size: float) -> bool:
        """Take a second, as the root mean square of the channel's changes."""
        if isnan(size):
            return False
        self._seen_s += 1
        self._height = max(size, 0.9 * self._height)
        if self.level == 0:
            # A trace that has been quite flat says nothing of the size of its breaths.
            self._seen_s = 1
        if self._seen_s <= LEARNING_S:
            self.level = max(self.level, size)
        elif size <= LARGE * self.level:
            self.level *= RISE if size > self.level else FALL if size > self.level / 10 else FALL_IN_PAUSE
        elif self._moving_s >= LONGEST_S:
            self.level = self._height / 2
        elif size > TAIL * self._height:
            self._moving_s += 1
            return True
        self._moving_s *= 0.9
        return False
