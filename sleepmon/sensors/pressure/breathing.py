"""Which pattern the breathing is read with: it follows normal breathing, and is held through a pause or a paradox."""

import numpy as np

from sleepmon.core.samples import Floats, LeadIn
from sleepmon.sensors.pressure.efforts import Efforts
from sleepmon.sensors.pressure.history import KEPT_S, MatWindow
from sleepmon.sensors.pressure.pattern import CLEAR, SURE, BreathingPattern, find_pattern
from sleepmon.sensors.pressure.squelch import Squelch
from sleepmon.sensors.pressure.trunk import Trunk

SEARCH_EVERY_S, CHECK_EVERY_S = 1.0, 3.0
"""How often to look: while a new pattern is expected, and at other times."""
LOOK_S, SHORT_S = 30.0, 12.0
"""A look covers two of the slowest breaths. A shorter one finds breathing that has just begun, or has moved."""
SAME_GAIN = 0.6
"""A pattern is the one in use if the weights in use read this share of it."""
LEARNING = 0.3
"""The share by which the pattern follows each look that agrees with it."""
PROMPT_S = 30.0
"""For this long after a movement a new pattern is expected. Later, noise has had many chances to make one."""
SURE_CYCLES = (3, 7)
"""A new pattern must then show the first number of cycles, which no shift of weight does. More need less evidence."""
LEAST_SIZE, LEAST_SIZE_MOVED = 0.3, 0.2
"""Of the breathing known so far. Anything smaller may be the heart, or the room, during a pause."""
FAINT_SIZE, SAME_RATE = 0.08, 1.25
"""After a movement, breathing may truly be this much fainter. Its rate must then be within this factor of the last."""
SAME_POSE, SAME_LOAD = 0.1, 0.03
"""The share of the load that may shift before the sleeper lies in a new way, and before a patch may change its sign."""
SAME_ROWS = 0.85
"""A paradox reverses whole rows. A pattern whose rows are less like the usual ones than this comes of a new pose."""
SEARCHING_QUALITY = 0.2
"""Under what starts a rate."""


class BreathFollower:
    """One sleeper's breathing on a mat."""

    def __init__(self, patch_rows: Floats, fastest_hz: float) -> None:
        self.found: BreathingPattern | None = None
        """What the latest look saw, if it could be breathing."""
        self._fastest_hz, self._efforts = fastest_hz, Efforts(patch_rows, fastest_hz)
        self._squelch = Squelch()
        self._normal: BreathingPattern | None = None
        """The last pattern of normal breathing, with its usual size. It outlasts a movement."""
        self._level: Floats = np.zeros(patch_rows.size)
        """The patches as they were then."""
        self._profile: Floats | None = None
        """Of the last normal breathing while lying."""
        self._trusted = False
        """The pattern in use comes from normal breathing in this pose."""
        self._guessed = False
        """It was worked out from a paradox."""
        self._presses = self._shifts = False
        """This sleeper's breathing presses with the whole trunk as one; and shifts the load, instead of swelling it."""
        self._moving = self._only_noise = False
        self._due_s = self._moved_s = self._normal_s = -np.inf

    @property
    def quality(self) -> float:
        """Too low to start a rate until normal breathing has been seen, as a guess from a paradox will not do; and
        while the curves are at the level of their noise, and have long shown no pattern."""
        return 1.0 if self._efforts.pattern and not self._guessed and not self._only_noise else SEARCHING_QUALITY

    @property
    def shape(self) -> Floats | None:
        """Of the pattern in use."""
        return self._efforts.pattern.shape if self._efforts.pattern else None

    def moved(self, time_s: float) -> None:
        self.found, self._moving, self._moved_s, self._due_s = None, True, time_s, time_s

    def due(self, time_s: float) -> bool:
        return time_s >= self._due_s

    def read(self, new: MatWindow) -> Floats:
        """Columns of breathing, chest and abdomen at the next frames."""
        curves = self._efforts.read(new, moving=self._moving)
        breathing = self._squelch.apply(new.times, curves[:, 0], self._efforts.pattern, self._efforts.noise)
        return np.column_stack([breathing, curves[:, 1:]])

    def follow(self, recent: MatWindow, trunk: Trunk) -> None:
        """Take the last seconds of stillness, at each step."""
        shifted = trunk.shifted(recent.values.mean(axis=0) - self._level)
        if self._moving:
            # In a new pose the old weights could read creep or a paradox as breathing.
            same_pose = self._trusted and shifted < SAME_POSE
            if not same_pose:
                self._efforts.drop()
            self._trusted = same_pose and trunk.detailed
        if not self._efforts.pattern and (lone := trunk.lone_patch()) is not None:
            # A load that rests on one sensor leaves nothing to choose, so the tracker gets that sensor as it is.
            self._efforts.use(BreathingPattern(lone, np.ones(lone.size), 0.0, 0.0, 0.0), trunk)
        # On a coarse mat a shift of weight can reverse a patch, so a paradox is believed only if it began without one.
        if not trunk.detailed and (self._moving or (shifted > SAME_LOAD and not self._opposed(recent))):
            self._efforts.merge()
        self._moving = False
        self._efforts.balance(recent, trunk)

    def learn(self, still: MatWindow, trunk: Trunk) -> LeadIn | None:
        """Look at the time since the last movement.

        A lead-in makes the tracker forget the size of a breath. So only the first pattern gives one, and a pattern of
        a like size that follows a movement promptly.
        """
        time_s = float(still.times[-1])
        prompt = not self._trusted and time_s - self._moved_s < PROMPT_S
        self._due_s = time_s + (SEARCH_EVERY_S if prompt else CHECK_EVERY_S)
        found = self.found = self._look(still, trunk, prompt)
        if not found:
            lost = self._trusted and time_s - self._normal_s > LOOK_S
            self._only_noise = lost and self._efforts.is_noise
            return None
        self._only_noise = False
        if self._is_paradox(found, trunk, still):
            if not self._efforts.pattern:
                normal, waist = trunk.from_paradox(found)
                self._efforts.use(normal, trunk, waist)
                self._guessed = True
            return None
        gain = self._gain(found)
        known = self._efforts.pattern if abs(gain) >= SAME_GAIN and not self._guessed else None
        leads_in = not known and (not self._normal or (prompt and found.size >= self._least_size(self._normal)))
        if known:
            found = found._replace(shape=found.shape * np.sign(gain))
        if known and self._trusted:
            found = _blend(known, found)
        else:
            self._presses, self._shifts = trunk.presses_as_one(found.shape), trunk.shifts_load(found.shape)
        self._adopt(found, trunk, still.last(SHORT_S))
        past = still.last(LOOK_S)
        return LeadIn("breathing", past.times, self._efforts.past(past) - self._squelch.offset) if leads_in else None

    def _adopt(self, normal: BreathingPattern, trunk: Trunk, recent: MatWindow) -> None:
        self._efforts.use(normal, trunk)
        self._normal, self._normal_s, self._level = normal, float(recent.times[-1]), recent.values.mean(axis=0)
        self._trusted, self._guessed = True, False
        if (profile := trunk.profile(normal.shape)) is not None:
            self._profile = profile

    def _look(self, still: MatWindow, trunk: Trunk, prompt: bool) -> BreathingPattern | None:
        """A pattern that could be this sleeper's breathing. On a coarse mat, weak curves may mean that it has moved."""
        weak = self._trusted and self._normal and self._efforts.size < SAME_GAIN * self._normal.size
        spans_s = [SHORT_S, LOOK_S] if self._guessed or (weak and not trunk.detailed) else [LOOK_S, SHORT_S]
        if not self._trusted or still.times[-1] - self._normal_s > KEPT_S:
            spans_s.append(KEPT_S)
        for span_s in dict.fromkeys(min(span_s, still.seconds + 1) for span_s in spans_s):
            found = find_pattern(still.last(span_s), trunk.load, self._fastest_hz)
            if not found or (self._shifts and trunk.detailed and trunk.swells(found.shape)):
                continue
            if self._is_credible(found, span_s * found.frequency_hz, prompt):
                return found
        return None

    def _is_credible(self, found: BreathingPattern, cycles: float, prompt: bool) -> bool:
        """No length of pause lowers these bars."""
        normal = self._normal
        sure = found.evidence >= float(np.interp(cycles, SURE_CYCLES, (SURE, CLEAR), left=np.inf))
        if not normal or found.size >= self._least_size(normal):
            return sure or (prompt and found.evidence >= CLEAR) or abs(self._gain(found)) >= SAME_GAIN
        same_rate = 1 / SAME_RATE < found.frequency_hz / normal.frequency_hz < SAME_RATE
        return sure and same_rate and not self._trusted and found.size >= FAINT_SIZE * normal.size

    def _least_size(self, normal: BreathingPattern) -> float:
        return normal.size * (LEAST_SIZE if self._trusted else LEAST_SIZE_MOVED)

    def _gain(self, found: BreathingPattern) -> float:
        return float(found.shape @ self._efforts.sides.mean(axis=1)) if self._efforts.pattern else 0.0

    def _opposed(self, window: MatWindow) -> bool:
        return bool(window.times[-1] - self._efforts.opposed_s < LOOK_S)

    def _is_paradox(self, found: BreathingPattern, trunk: Trunk, still: MatWindow) -> bool:
        """Against the known pattern; or straight after a turn against the trunk, if it pressed as one before."""
        if not self._trusted or not self._normal:
            return trunk.detailed and self._presses and not trunk.presses_as_one(found.shape, self._profile)
        # A larger breath with the whole trunk as one shows that the pattern in use was itself learned from a paradox.
        if not self._presses and found.size > self._normal.size and trunk.presses_as_one(found.shape):
            return False
        if not trunk.detailed and trunk.likeness_by_row(found, self._normal) < SAME_ROWS:
            return False
        return self._opposed(still) or (trunk.detailed and bool(np.prod(found.shape @ self._efforts.sides) < 0))


def _blend(known: BreathingPattern, found: BreathingPattern) -> BreathingPattern:
    """Sizes follow on a scale of ratios, and that of a breath slowly, so that deep breaths do not set it."""
    shape = known.shape + LEARNING * (found.shape - known.shape)
    noise = known.noise * (found.noise / known.noise) ** LEARNING
    size = known.size * (found.size / known.size) ** (LEARNING / 6)
    return found._replace(shape=shape / np.linalg.norm(shape), noise=noise, size=size)
