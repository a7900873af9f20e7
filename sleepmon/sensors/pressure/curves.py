"""Chest and abdomen curves, and the breathing that they add up to.

After section 6 of Harada, "Body motion measurement with a pressure sensor distribution bed", which reads the pressure
at the recognised chest and abdomen. Departure: each curve takes every patch on its side of the waist, with the sign
and weight that it had in normal breathing. So patches in opposite phase add up, while a chest that turns against the
abdomen, as in an obstructive apnea, still cancels it.
"""

import numpy as np

from sleepmon.dsp.trend import detrend
from sleepmon.samples import Floats, LeadIn
from sleepmon.sensors.pressure.history import Window
from sleepmon.sensors.pressure.pattern import Pattern, find_pattern
from sleepmon.sensors.pressure.trunk import Trunk

SEARCH_EVERY_S, CHECK_EVERY_S = 1.0, 4.0
"""How often to look, until normal breathing is found and after."""
SHORT_S = 10.0
"""A second, shorter look finds breathing that has only just begun."""
SAME_SHAPE = 0.9
"""The cosine from which two patterns are one."""
USABLE_SHAPE = 0.4
"""Down to this cosine the old pattern still reads the breathing, and the new may be half a paradox."""
LEARNING = 0.2
"""The share by which the pattern follows each look that agrees with it."""
LEAST_SIZE, PROMPT_S = (0.2, 0.5), 30.0
"""Of the breathing known so far: promptly after a movement, and at other times, when noise has many chances.
Anything smaller may be the heart, or the room, during a pause."""
FAINT_SIZE, STEADY_S = 0.08, 30.0
"""Breathing may truly be this much fainter after a turn, but must then keep a rhythm this long, below any heart."""
SLOWEST_HEART_HZ = 0.6
UNFOLDED_HZ = 4.0
"""On a slower mat a heartbeat can fold down to any rate."""
OPPOSED = -0.6
"""The correlation of chest and abdomen under which they move against each other."""
OPPOSED_S = 5.0
"""It is taken over about one breath."""
CHEST_RANGE = (0.15, 0.85)
"""The chest's share of the mix. Past these, one side alone would be the breathing."""
REFIT_S = 90.0
"""A usable pattern that has not matched for this long is replaced. A paradox never replaces it."""
SEARCHING_QUALITY = 0.2
"""Under what starts a rate."""


class Curves:
    """Learns the pattern while the sleeper is still, and reads the curves with it."""

    def __init__(self, patches: int, fastest_hz: float) -> None:
        self.found: Pattern | None = None
        """What the latest look saw, if it could be breathing."""
        self._fastest_hz = fastest_hz
        self._pattern: Pattern | None = None
        self._weights = np.zeros((patches, 2))
        self._chest_share = 0.5
        self._offsets = np.zeros(3)
        self._size = 0.0
        self._trusted = False
        """The pattern comes from normal breathing in this posture."""
        self._presses = self._shifts = False
        """This sleeper's breathing presses with the whole trunk as one; and shifts the load, instead of swelling it."""
        self._profile: Floats | None = None
        """Of the last normal breathing while lying."""
        self._due_s = self._normal_s = self._unsteady_s = -np.inf

    @property
    def quality(self) -> float:
        """Too low to start a rate until normal breathing has been seen: a guess from a paradox will not do."""
        return 1.0 if self._trusted else SEARCHING_QUALITY

    @property
    def shape(self) -> Floats | None:
        """Of the pattern in use, which is held through a pause."""
        return self._pattern.shape if self._pattern else None

    def moved(self, time_s: float) -> None:
        """The pattern no longer holds. The size of a breath is remembered, so that noise cannot take its place."""
        self.found = self._pattern = None
        self._normal_s, self._unsteady_s, self._trusted = time_s, time_s, False

    def due(self, time_s: float) -> bool:
        return time_s >= self._due_s

    def learn(self, still: Window, trunk: Trunk) -> LeadIn | None:
        """Look at the time since the last movement. Gives a lead-in when the curves take a new scale."""
        time_s = float(still.times[-1])
        self._due_s = time_s + (CHECK_EVERY_S if self._trusted else SEARCH_EVERY_S)
        known = self._pattern if self._trusted else None
        if self._pattern and not known:
            still = still.last(SHORT_S)
        found = self.found = self._look(still, trunk)
        if not found:
            return None
        likeness = float(found.shape @ known.shape) if known else 0.0
        if known and abs(likeness) >= SAME_SHAPE:
            shape = known.shape + LEARNING * (np.sign(likeness) * found.shape - known.shape)
            blend = found._replace(shape=shape / np.linalg.norm(shape))
            self._adopt(blend, trunk.weights(blend), still)
            self._size += LEARNING / 4 * (found.size - self._size)
            self._saw_normal(time_s, trunk.profile(blend.shape))
            return None
        # A larger breath with the whole trunk as one shows that the pattern in use was itself learned from a paradox.
        mistaken = known and not self._presses and found.size > self._size and trunk.presses_as_one(found.shape)
        if not mistaken:
            paradox = self._is_paradox(found, trunk)
            if paradox and not self._pattern:
                self._adopt(*trunk.from_paradox(found), still)
            if paradox or (abs(likeness) >= USABLE_SHAPE and time_s - self._normal_s < REFIT_S):
                return None
        self._adopt(found, trunk.weights(found), still)
        self._size, self._trusted = max(found.size, self._size / 2), True
        self._presses, self._shifts = trunk.presses_as_one(found.shape), not trunk.swells(found.shape, loosely=True)
        self._saw_normal(time_s, trunk.profile(found.shape))
        return LeadIn("breathing", still.times, self.read(still)[:, 0])

    def balance(self, recent: Window) -> None:
        """While chest and abdomen oppose each other, mix them so that they cancel. Any mix suits a normal breath."""
        recent = recent.last(OPPOSED_S).averaged(4 * self._fastest_hz)
        if not self._pattern or recent.times.size < 5:
            return
        curves = detrend(recent.values @ self._weights, 1)
        (chest, both), (_, abdomen) = curves.T @ curves
        if both < OPPOSED * np.sqrt(chest * abdomen):
            before = self.read(recent).mean(axis=0)
            self._chest_share = float(np.clip((abdomen - both) / (chest + abdomen - 2 * both), *CHEST_RANGE))
            self._offsets += before - self.read(recent).mean(axis=0)

    def read(self, window: Window) -> Floats:
        """Columns of breathing, chest and abdomen. Flat until a pattern is known."""
        if not self._pattern:
            return np.zeros((window.times.size, 3))
        chest, abdomen = self._chest_share, 1 - self._chest_share
        return window.values @ self._weights @ np.array([[chest, chest, 0], [abdomen, 0, abdomen]]) + self._offsets

    def _look(self, still: Window, trunk: Trunk) -> Pattern | None:
        """A pattern that is large enough to be this sleeper's breathing."""
        time_s = float(still.times[-1])
        least = self._size * LEAST_SIZE[self._trusted or time_s - self._normal_s > PROMPT_S]
        found = self._fit(still, trunk)
        if found and found.size >= least:
            return found
        if not (found and found.rhythmic and found.frequency_hz < SLOWEST_HEART_HZ and still.rate_hz > UNFOLDED_HZ):
            self._unsteady_s = time_s
        elif time_s - self._unsteady_s >= STEADY_S and found.size >= FAINT_SIZE * self._size:
            return None if self._trusted else found
        if self._pattern or still.seconds < SHORT_S + 2:
            return None
        found = self._fit(still.last(SHORT_S), trunk)
        return found if found and found.size >= least else None

    def _fit(self, window: Window, trunk: Trunk) -> Pattern | None:
        found = find_pattern(window, trunk.load, self._fastest_hz)
        return None if found and self._shifts and trunk.swells(found.shape) else found

    def _adopt(self, pattern: Pattern, weights: Floats, still: Window) -> None:
        """Join the new curves to the old without a step."""
        before = self.read(still).mean(axis=0)
        self._pattern, self._weights = pattern, weights
        self._offsets += before - self.read(still).mean(axis=0)

    def _saw_normal(self, time_s: float, profile: Floats | None) -> None:
        self._normal_s = time_s
        if profile is not None:
            self._profile = profile

    def _is_paradox(self, found: Pattern, trunk: Trunk) -> bool:
        """Against the known pattern; or straight after a turn against the trunk, if it pressed as one before."""
        if self._trusted:
            return bool(np.prod(found.shape @ self._weights) < 0)
        return self._presses and not trunk.presses_as_one(found.shape, self._profile)
