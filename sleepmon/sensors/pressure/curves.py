"""Chest and abdomen curves, and the breathing that they add up to.

After section 6 of Harada, "Body motion measurement with a pressure sensor distribution bed", which reads the pressure
at the recognised chest and abdomen. Departure: each curve takes every patch on its side of the waist, with the sign
and weight that it had in normal breathing. So patches in opposite phase add up, while a chest that turns against the
abdomen, as in an obstructive apnea, still cancels it.
"""

import numpy as np

from sleepmon.samples import Floats, LeadIn
from sleepmon.sensors.pressure.history import Window, detrended
from sleepmon.sensors.pressure.pattern import Pattern, find_pattern
from sleepmon.sensors.pressure.posture.recognise import Recognition

SEARCH_EVERY_S, CHECK_EVERY_S = 1.0, 4.0
SHORT_S = 10.0
"""A second, shorter look finds breathing that has only just begun."""
SAME_SHAPE = 0.9
"""The cosine from which two patterns are one."""
USABLE_SHAPE = 0.4
"""Down to this cosine the old pattern still reads the breathing, and the new may be half a paradox."""
LEARNING = 0.2
LEAST_SIZE = 0.2
"""Of the breathing known so far. Anything smaller may be the heart, or the room, during a pause."""
SLOWEST_HEART_HZ = 0.6
WAIST_RANGE = (0.3, 0.7)
"""Neither curve gets less of the pattern's power than this, wherever the waist was recognised."""
OPPOSED = -0.6
"""The correlation of chest and abdomen under which they move against each other."""
OPPOSED_S = 5.0
CHEST_RANGE = (0.15, 0.85)
AS_ONE = 0.65
"""The agreement between the trunk's rows from which they press as one."""
LONGEST_PARADOX_S = 120.0
"""Obstructive apneas end sooner. What lasts longer is how this sleeper now breathes."""
SEARCHING_QUALITY = 0.2


class Curves:
    """Learns the pattern while the sleeper is still, and reads the curves with it."""

    def __init__(self, patch_rows: Floats, fastest_hz: float) -> None:
        self.found: Pattern | None = None
        """What the latest look saw, if it could be breathing."""
        self._rows, self._fastest_hz = patch_rows, fastest_hz
        self._row_index = np.unique(patch_rows, return_inverse=True)[1]
        self._pattern: Pattern | None = None
        self._weights = np.zeros((patch_rows.size, 2))
        self._chest_share = 0.5
        self._offsets = np.zeros(3)
        self._size = 0.0
        self._presses = self._trusted = False
        self._due_s = self._normal_s = -np.inf

    @property
    def quality(self) -> float:
        """Too low to start a rate until normal breathing has been seen: a pattern guessed from a paradox will not do."""
        return 1.0 if self._trusted else SEARCHING_QUALITY

    def moved(self, time_s: float) -> None:
        """The pattern no longer holds. The size of a breath is remembered, so that noise cannot take its place."""
        self.found = self._pattern = None
        self._normal_s, self._trusted = time_s, False

    def due(self, time_s: float) -> bool:
        return time_s >= self._due_s

    def learn(self, still: Window, load: Floats, body: Recognition | None) -> LeadIn | None:
        """Look at the time since the last movement. Gives a lead-in when the curves take a new scale."""
        time_s, trunk = float(still.times[-1]), self._trunk(load, body)
        self._due_s = time_s + (CHECK_EVERY_S if self._trusted else SEARCH_EVERY_S)
        if self._pattern and not self._trusted:
            still = still.last(SHORT_S)
        self.found = self._look(still, trunk)
        if not self.found and not self._pattern and still.seconds > SHORT_S + 2:
            self.found = self._look(still.last(SHORT_S), trunk)
        if not self.found:
            return None
        found, known = self.found, self._pattern if self._trusted else None
        likeness = float(found.shape @ known.shape) if known else 0.0
        if known and abs(likeness) >= SAME_SHAPE:
            self._normal_s = time_s
            shape = known.shape + LEARNING * (np.sign(likeness) * found.shape - known.shape)
            self._adopt(found._replace(shape=shape / np.linalg.norm(shape)), still, body)
            self._size += LEARNING / 4 * (found.size - self._size)
            return None
        # A larger breath with the whole trunk as one shows that the pattern in use was itself learned from a paradox.
        mistaken = known and not self._presses and found.size > self._size and self._as_one(found.shape, trunk)
        lately_normal = time_s - self._normal_s < LONGEST_PARADOX_S and not mistaken
        paradox = lately_normal and self._is_paradox(found, trunk, body)
        if (paradox and self._pattern) or (lately_normal and abs(likeness) >= USABLE_SHAPE):
            return None
        if paradox:
            found = found._replace(shape=self._in_phase(found.shape, trunk, body))
        self._adopt(found, still, body)
        self._trusted = not paradox
        if paradox:
            return None
        self._size, self._presses, self._normal_s = found.size, self._as_one(found.shape, trunk), time_s
        return LeadIn("breathing", still.times, self.read(still)[:, 0])

    def balance(self, recent: Window) -> None:
        """While chest and abdomen oppose each other, mix them so that they cancel. Any mix suits a normal breath."""
        recent = recent.last(OPPOSED_S).averaged(4 * self._fastest_hz)
        if not self._pattern or recent.times.size < 5:
            return
        curves = detrended(recent.values @ self._weights, 1)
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

    def _look(self, window: Window, trunk: Floats) -> Pattern | None:
        found = find_pattern(window, trunk, self._fastest_hz)
        if not found or found.size >= LEAST_SIZE * self._size:
            return found
        # Breathing may truly be that much fainter after a turn, but then it must be steady and too slow for a heart.
        sure = found.rhythmic and found.frequency_hz < SLOWEST_HEART_HZ and window.rate_hz > 4
        return found if sure and not self._pattern else None

    def _adopt(self, pattern: Pattern, still: Window, body: Recognition | None) -> None:
        """Weigh each side so that it alone gives the whole breath, and join the new curves to the old."""
        before = self.read(still).mean(axis=0)
        weights = self._sides(pattern.shape, body) * (pattern.shape / pattern.noise**2)[:, None]
        self._pattern, self._weights = pattern, weights / (pattern.shape @ weights)
        self._offsets += before - self.read(still).mean(axis=0)

    def _sides(self, shape: Floats, body: Recognition | None) -> Floats:
        """How far each patch belongs to the chest and to the abdomen. Where one row has it all, it belongs to both."""
        before = np.cumsum(np.bincount(self._row_index, shape**2))
        waist = 0.5
        if body:
            waist_row = (body.chest_rows.stop + body.abdomen_rows.start) / 2
            waist = float(np.clip(shape**2 @ (self._rows < waist_row), *WAIST_RANGE))
        last = int(abs(before - waist).argmin())
        if not 0.1 < before[last] < 0.9:
            return np.ones((shape.size, 2))
        chest = self._row_index <= last
        return np.column_stack([chest, ~chest]).astype(float)

    def _trunk(self, load: Floats, body: Recognition | None) -> Floats:
        if not body:
            return load
        trunk = load * ((self._rows > body.chest_rows.start) & (self._rows < body.abdomen_rows.stop))
        return trunk if trunk.any() else load

    def _is_paradox(self, found: Pattern, trunk: Floats, body: Recognition | None) -> bool:
        """Against the known pattern; or straight after a turn against the trunk, if it pressed as one before."""
        if self._trusted:
            chest, abdomen = found.shape @ self._weights
        elif self._presses and not self._as_one(found.shape, trunk):
            chest, abdomen = (found.shape * trunk) @ self._sides(found.shape, body)
        else:
            return False
        return bool(chest * abdomen < 0)

    def _in_phase(self, shape: Floats, trunk: Floats, body: Recognition | None) -> Floats:
        """The normal pattern that a paradox stands for."""
        sides = self._sides(shape, body)
        return shape * (sides @ np.sign((shape * trunk) @ sides))

    def _as_one(self, shape: Floats, trunk: Floats) -> bool:
        by_row = np.bincount(self._row_index, shape * trunk)
        return bool(abs(by_row.sum()) >= AS_ONE * abs(by_row).sum())
