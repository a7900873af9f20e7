"""Reads the chest and abdomen curves with a breathing pattern, and detects when they move against each other.

After section 6 of Harada, "Body motion measurement with a pressure sensor distribution bed", which reads the pressure
at the recognised chest and abdomen. Departure: each curve takes every patch on its side of the waist, with the sign
and weight that it had in normal breathing. So patches in opposite phase add up, while a chest that moves against the
abdomen, as in an obstructive apnea, still cancels it.
"""

from collections import deque
from statistics import median

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.dsp.trend import detrend
from sleepmon.sensors.pressure.history import MatWindow
from sleepmon.sensors.pressure.mixer import Mixer
from sleepmon.sensors.pressure.pattern import BreathingPattern
from sleepmon.sensors.pressure.trunk import MIN_SIDE, Trunk

RECENT_S = 5.0
"""The two sides are compared over about one breath."""
OPPOSED_CORRELATION, MIN_EFFORT, NOISE_RATIO = -0.6, 0.2, 3.0
"""The sides are opposed when their correlation is under the first. They must also move by the second, as a share of a
normal breath, and by the third, in standard deviations of the noise."""
CHEST_RANGE = (0.15, 0.85)
"""The range of the chest's share in the breathing curve, which keeps one side from making up all of it."""


class EffortCurves:
    """The curves are in the mat's own unit whatever the pattern, so one baseline amplitude serves throughout."""

    def __init__(self, patch_rows: Floats, fastest_hz: float) -> None:
        self.pattern: BreathingPattern | None = None
        self.sides: Floats = np.zeros((patch_rows.size, 2))
        """The weights that give a whole normal breath from the chest alone, and from the abdomen alone."""
        self.opposed_s = -np.inf
        """The time at which the two sides last moved against each other."""
        self.size = self.noise = 0.0
        """The root mean square of the breathing over the last few seconds, and that expected of noise and creep."""
        self._fastest_hz, self._in_row = fastest_hz, patch_rows[:, None] == np.unique(patch_rows)
        self._mixer = Mixer(patch_rows.size, 3 + self._in_row.shape[1])
        """It gives breathing, chest and abdomen, and then each row's part of the breathing."""
        self._waist: int | None = None
        """The last row of the chest, once a paradox has shown it."""
        self._merged = False
        self._sizes: deque[float] = deque(maxlen=30)

    @property
    def is_noise(self) -> bool:
        """Whether the breathing curve has lately been no larger than noise and creep would make it."""
        return bool(self._sizes) and median(self._sizes) < NOISE_RATIO * self.noise

    def use(
        self, pattern: BreathingPattern, trunk: Trunk, waist: int | None = None, chest_share: float | None = None
    ) -> None:
        """Read with this pattern. Unless the chest's share is given, the sides are mixed for the least noise."""
        self.pattern, self._waist, self._merged = pattern, self._waist if waist is None else waist, False
        self.sides = trunk.weights(pattern, self._waist)
        variances = pattern.noise**2 @ self.sides**2
        chest = float(np.clip(variances[1] / variances.sum() if chest_share is None else chest_share, *CHEST_RANGE))
        best = pattern.shape / pattern.noise**2
        self.noise = float(best @ pattern.shape) ** -0.5
        mixes = self.sides @ np.array([[chest, chest, 0], [1 - chest, 0, 1 - chest]])
        self._mixer.weights = np.hstack([mixes, self._in_row * (best / (best @ pattern.shape))[:, None]])

    def drop(self) -> None:
        """Give flat curves until there is a new pattern."""
        self.pattern, self._waist, self.opposed_s = None, None, -np.inf

    def merge(self) -> None:
        """Stop telling chest from abdomen until there is a new pattern."""
        self._merged, self.opposed_s = True, -np.inf
        self._mixer.weights[:, 1:3] = self._mixer.weights[:, :1] / 2

    def read(self, new: MatWindow, *, moving: bool) -> Floats:
        """Columns of breathing, chest and abdomen at the next frames."""
        return self._mixer.read(new, None if moving else self.pattern)[:, :3]

    def past(self, window: MatWindow) -> Floats:
        """The breathing that the present pattern would have given."""
        return self._mixer.past(window)[:, 0]

    def balance(self, still: MatWindow, trunk: Trunk) -> None:
        """While the rows above a waist oppose those below it, mix the two so that they cancel.

        Every row is tried as the waist, since the recognised one may be a row out. Any mix suits a normal breath.
        """
        if not self.pattern or still.seconds < RECENT_S:
            return
        rows = detrend(self._mixer.recent.last(RECENT_S).averaged(4 * self._fastest_hz).values[:, 3:], 1)
        upper, whole = rows.cumsum(axis=1), rows.sum(axis=1, keepdims=True)
        shares = np.cumsum(self.pattern.shape @ self._mixer.weights[:, 3:])
        covariances = (upper * (whole - upper)).mean(axis=0) * (abs(shares - 0.5) < 0.5 - MIN_SIDE)
        self.size, waist = float(whole.std()), int(covariances.argmin())
        self._sizes.append(self.size)
        least = max(MIN_EFFORT * self.pattern.size, NOISE_RATIO * self.noise)
        too_small = -covariances[waist] < shares[waist] * (1 - shares[waist]) * least**2
        if self._merged or not covariances[waist] or too_small:
            return
        if covariances[waist] < OPPOSED_CORRELATION * upper[:, waist].std() * (whole[:, 0] - upper[:, waist]).std():
            sides = detrend(still.last(RECENT_S).values @ trunk.weights(self.pattern, waist), 1)
            (chest, shared), (_, abdomen) = sides.T @ sides
            self.use(self.pattern, trunk, waist, (abdomen - shared) / (chest + abdomen - 2 * shared))
            self.opposed_s = float(still.times[-1])
