"""Decides which spatial pattern the breathing is read with, and gives the breathing, chest and abdomen curves.

Every few seconds it searches the time since the last movement for a pattern (see `pattern`). The pattern in use adapts
to normal breathing. It is held through an apnea and through paradoxical breathing, in which chest and abdomen move
against each other, so that neither can be learned as normal.
"""

import numpy as np

from sleepmon.core.samples import Floats, LeadIn
from sleepmon.sensors.pressure.efforts import EffortCurves
from sleepmon.sensors.pressure.history import KEPT_S, MatWindow
from sleepmon.sensors.pressure.pattern import CLEAR_EVIDENCE, SURE_EVIDENCE, BreathingPattern, find_pattern
from sleepmon.sensors.pressure.squelch import Squelch
from sleepmon.sensors.pressure.trunk import Trunk

SEARCH_EVERY_S, CHECK_EVERY_S = 1.0, 3.0
"""The time between searches: the first while a new pattern is expected, and the second otherwise."""
WINDOW_S, SHORT_WINDOW_S = 30.0, 12.0
"""The long window covers two of the slowest breaths. The short one finds breathing that has just begun or moved."""
SAME_GAIN = 0.6
"""A pattern is the same as the one in use if the weights in use read it with at least this gain."""
LEARNING_RATE = 0.3
"""The share by which the pattern in use moves toward each new one that agrees with it."""
PROMPT_S = 30.0
"""A new pattern is expected for this long after a movement. A later one needs more evidence, since noise has had more
chances to make one."""
SURE_CYCLES = (3, 7)
"""A later pattern needs the first number of cycles, which no shift of weight shows. The evidence that it needs falls
until the second."""
MIN_SIZE, MIN_SIZE_MOVED = 0.3, 0.2
"""A pattern needs this share of the baseline amplitude, or the second share after a movement. Anything smaller may be
the heartbeat or the room's vibration during an apnea."""
FAINT_SIZE, SAME_RATE = 0.08, 1.25
"""After a movement, breathing may be as faint as this share, if its rate is within this factor of the last rate."""
NEW_POSE_SHARE, SIGN_CHANGE_SHARE = 0.1, 0.03
"""The share of the load that must shift for the pose to be new, and for a patch to be able to change its sign."""
SAME_ROW_SIMILARITY = 0.85
"""A paradox reverses whole rows. A pattern whose row similarity to the normal one is lower comes from a new pose."""
SEARCHING_QUALITY = 0.2
"""The quality while there is no trusted pattern. It is too low to start a rate."""


class MatBreathing:
    """One sleeper's breathing on a mat."""

    def __init__(self, patch_rows: Floats, fastest_hz: float) -> None:
        self.found: BreathingPattern | None = None
        """The result of the latest search, if it could be breathing."""
        self._fastest_hz, self._efforts = fastest_hz, EffortCurves(patch_rows, fastest_hz)
        self._squelch = Squelch()
        self._normal: BreathingPattern | None = None
        """The last pattern of normal breathing, with its baseline amplitude. It is kept through a movement."""
        self._level: Floats = np.zeros(patch_rows.size)
        """The level of each patch when that pattern was found."""
        self._profile: Floats | None = None
        """The row profile of the last normal breathing while lying."""
        self._trusted = False
        """Whether the pattern in use comes from normal breathing in this pose."""
        self._inferred = False
        """Whether the pattern in use was inferred from a paradox."""
        self._in_phase = self._shifts = False
        """Whether this sleeper's trunk rows press in phase, and whether breathing shifts the load instead of scaling
        it."""
        self._moving = self._only_noise = False
        self._due_s = self._moved_s = self._normal_s = -np.inf

    @property
    def quality(self) -> float:
        """Too low to start a rate while there is no pattern, only an inferred one, or only noise. Otherwise 1."""
        return 1.0 if self._efforts.pattern and not self._inferred and not self._only_noise else SEARCHING_QUALITY

    @property
    def shape(self) -> Floats | None:
        """The shape of the pattern in use."""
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
        """Check the pattern in use against the last seconds of stillness. Call it at each step."""
        shifted = trunk.shifted(recent.values.mean(axis=0) - self._level)
        if self._moving:
            # In a new pose the old weights could read creep or a paradox as breathing.
            same_pose = self._trusted and shifted < NEW_POSE_SHARE
            if not same_pose:
                self._efforts.drop()
            self._trusted = same_pose and trunk.detailed
        if not self._efforts.pattern and (lone := trunk.lone_patch()) is not None:
            # A load that rests on one patch leaves nothing to choose, so that patch is read as it is.
            self._efforts.use(BreathingPattern(lone, np.ones(lone.size), 0.0, 0.0, 0.0), trunk)
        # On a coarse mat a shift of weight can reverse a patch, so a paradox is believed only if it began without one.
        if not trunk.detailed and (self._moving or (shifted > SIGN_CHANGE_SHARE and not self._opposed(recent))):
            self._efforts.merge()
        self._moving = False
        self._efforts.balance(recent, trunk)

    def learn(self, still: MatWindow, trunk: Trunk) -> LeadIn | None:
        """Search the time since the last movement for a pattern, and adopt it if it is normal breathing.

        A lead-in makes the respiration tracker forget its baseline amplitude. So one is given only for the first
        pattern, and for one of a similar amplitude that promptly follows a movement.
        """
        time_s = float(still.times[-1])
        prompt = not self._trusted and time_s - self._moved_s < PROMPT_S
        self._due_s = time_s + (SEARCH_EVERY_S if prompt else CHECK_EVERY_S)
        found = self.found = self._search(still, trunk, prompt)
        if not found:
            lost = self._trusted and time_s - self._normal_s > WINDOW_S
            self._only_noise = lost and self._efforts.is_noise
            return None
        self._only_noise = False
        if self._is_paradox(found, trunk, still):
            if not self._efforts.pattern:
                normal, waist = trunk.from_paradox(found)
                self._efforts.use(normal, trunk, waist)
                self._inferred = True
            return None
        gain = self._gain(found)
        known = self._efforts.pattern if abs(gain) >= SAME_GAIN and not self._inferred else None
        leads_in = not known and (not self._normal or (prompt and found.size >= self._least_size(self._normal)))
        if known:
            found = found._replace(shape=found.shape * np.sign(gain))
        if known and self._trusted:
            found = _blend(known, found)
        else:
            self._in_phase, self._shifts = trunk.in_phase(found.shape), trunk.shifts_load(found.shape)
        self._adopt(found, trunk, still.last(SHORT_WINDOW_S))
        past = still.last(WINDOW_S)
        return LeadIn("breathing", past.times, self._efforts.past(past) - self._squelch.offset) if leads_in else None

    def _adopt(self, normal: BreathingPattern, trunk: Trunk, recent: MatWindow) -> None:
        self._efforts.use(normal, trunk)
        self._normal, self._normal_s, self._level = normal, float(recent.times[-1]), recent.values.mean(axis=0)
        self._trusted, self._inferred = True, False
        if (profile := trunk.profile(normal.shape)) is not None:
            self._profile = profile

    def _search(self, still: MatWindow, trunk: Trunk, prompt: bool) -> BreathingPattern | None:
        """A pattern that could be this sleeper's breathing.

        On a coarse mat, weak curves may mean that the pattern has changed, so the short window is then tried first.
        """
        weak = self._trusted and self._normal and self._efforts.size < SAME_GAIN * self._normal.size
        short_first = self._inferred or (weak and not trunk.detailed)
        spans_s = [SHORT_WINDOW_S, WINDOW_S] if short_first else [WINDOW_S, SHORT_WINDOW_S]
        if not self._trusted or still.times[-1] - self._normal_s > KEPT_S:
            spans_s.append(KEPT_S)
        for span_s in dict.fromkeys(min(span_s, still.seconds + 1) for span_s in spans_s):
            found = find_pattern(still.last(span_s), trunk.load, self._fastest_hz)
            if not found or (self._shifts and trunk.detailed and trunk.is_common_mode(found.shape)):
                continue
            if self._is_credible(found, span_s * found.frequency_hz, prompt):
                return found
        return None

    def _is_credible(self, found: BreathingPattern, cycles: float, prompt: bool) -> bool:
        """Whether a pattern has enough evidence and amplitude. The thresholds do not fall during an apnea."""
        normal = self._normal
        sure = found.evidence >= float(np.interp(cycles, SURE_CYCLES, (SURE_EVIDENCE, CLEAR_EVIDENCE), left=np.inf))
        if not normal or found.size >= self._least_size(normal):
            return sure or (prompt and found.evidence >= CLEAR_EVIDENCE) or abs(self._gain(found)) >= SAME_GAIN
        same_rate = 1 / SAME_RATE < found.frequency_hz / normal.frequency_hz < SAME_RATE
        return sure and same_rate and not self._trusted and found.size >= FAINT_SIZE * normal.size

    def _least_size(self, normal: BreathingPattern) -> float:
        return normal.size * (MIN_SIZE if self._trusted else MIN_SIZE_MOVED)

    def _gain(self, found: BreathingPattern) -> float:
        return float(found.shape @ self._efforts.sides.mean(axis=1)) if self._efforts.pattern else 0.0

    def _opposed(self, window: MatWindow) -> bool:
        return bool(window.times[-1] - self._efforts.opposed_s < WINDOW_S)

    def _is_paradox(self, found: BreathingPattern, trunk: Trunk, still: MatWindow) -> bool:
        """Whether chest and abdomen move against each other in a pattern.

        This is judged against the trusted pattern. Straight after a turn there is none, so a pattern is paradoxical if
        its trunk rows are out of phase and this sleeper's were in phase before.
        """
        if not self._trusted or not self._normal:
            return trunk.detailed and self._in_phase and not trunk.in_phase(found.shape, self._profile)
        # A larger breath with the trunk in phase shows that the pattern in use was itself learned from a paradox.
        if not self._in_phase and found.size > self._normal.size and trunk.in_phase(found.shape):
            return False
        if not trunk.detailed and trunk.row_similarity(found, self._normal) < SAME_ROW_SIMILARITY:
            return False
        return self._opposed(still) or (trunk.detailed and bool(np.prod(found.shape @ self._efforts.sides) < 0))


def _blend(known: BreathingPattern, found: BreathingPattern) -> BreathingPattern:
    """Move the known pattern toward the new one. The amplitude follows slowly, so that deep breaths do not set it."""
    shape = known.shape + LEARNING_RATE * (found.shape - known.shape)
    noise = known.noise * (found.noise / known.noise) ** LEARNING_RATE
    size = known.size * (found.size / known.size) ** (LEARNING_RATE / 6)
    return found._replace(shape=shape / np.linalg.norm(shape), noise=noise, size=size)
