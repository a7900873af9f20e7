"""Locates the trunk on the patches, and divides a breathing pattern between chest and abdomen.

It also measures whether a pattern's rows are in phase, which tells normal breathing from a paradox, and whether the
pattern is common mode: a change in proportion to the load, as creep or an unsteady supply makes.
"""

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.sensors.pressure.pattern import BreathingPattern
from sleepmon.sensors.pressure.posture.recognise import Recognition

WAIST_RANGE = (0.3, 0.7)
"""The range of the chest's share of the pattern's power, wherever the waist was recognised."""
MIN_SIDE = 0.1
"""With less of the power than this on one side of every row, chest and abdomen cannot be told apart."""
IN_PHASE_SHARE = 0.65
"""The trunk's rows are in phase when their signed sum is this share of their absolute sum."""
IN_PHASE_BY_SIMILARITY = ((0.25, 0.5, 0.8), (0.9, IN_PHASE_SHARE, 0.0))
"""Cosine similarities with the sleeper's usual profile, and the share that is needed at each."""
COMMON_MODE_COSINES = (0.9, 0.75)
"""A pattern is common mode from the first cosine similarity with the load, and surely is not under the second."""
LONE_SHARE = 0.9
COMMON_MODE_RIDGE = 1.03
"""Regularises the rejection of the common mode, so that it gives way on a mat where breathing looks the same."""


class Trunk:
    """The recognised chest and abdomen, or the whole load where no body is recognised."""

    def __init__(self, patch_rows: Floats, load: Floats, body: Recognition | None, *, detailed: bool = True) -> None:
        self.detailed = detailed
        """Whether the mat has enough rows to tell chest from abdomen."""
        self._rows, self._whole, self._body = patch_rows, load, body
        self._row_index = np.unique(patch_rows, return_inverse=True)[1]
        under = load * ((patch_rows > body.chest_rows.start) & (patch_rows < body.abdomen_rows.stop)) if body else load
        self.load = under if under.any() else load

    def in_phase(self, shape: Floats, usual_profile: Floats | None = None) -> bool:
        """Whether the trunk's rows move together.

        The trunk may be recognised a row out, so a pattern that is like the sleeper's `usual_profile` passes more
        easily.
        """
        needed, profile = IN_PHASE_SHARE, self.profile(shape)
        if profile is not None and usual_profile is not None:
            needed = float(np.interp(abs(profile @ usual_profile), *IN_PHASE_BY_SIMILARITY))
        by_row = self._by_row(shape * self.load)
        return bool(abs(by_row.sum()) >= needed * abs(by_row).sum())

    def profile(self, shape: Floats) -> Floats | None:
        """A pattern's sum in each row, or None without a recognised body. A turn hardly changes it, but a paradox does.

        It is made of signed square roots, so that one heavy row does not decide, and has unit length.
        """
        if not self._body:
            return None
        by_row = self._by_row(shape)
        return np.sign(by_row) * np.sqrt(abs(by_row) / (abs(by_row).sum() or 1))

    def row_similarity(self, one: BreathingPattern, other: BreathingPattern) -> float:
        """The share of one pattern's power that the other explains, if each of its rows may have any size and sign."""
        first, second = one.shape / one.noise, other.shape / one.noise
        explained = self._by_row(first * second) ** 2 / (self._by_row(second**2) + np.finfo(float).tiny)
        return float(explained.sum() / (first @ first))

    def is_common_mode(self, shape: Floats) -> bool:
        return bool(abs(shape @ self._whole) >= COMMON_MODE_COSINES[0] * np.linalg.norm(self._whole))

    def shifts_load(self, shape: Floats) -> bool:
        """Whether a pattern is surely not common mode."""
        return self.detailed and bool(abs(shape @ self._whole) < COMMON_MODE_COSINES[1] * np.linalg.norm(self._whole))

    def lone_patch(self) -> Floats | None:
        """1 for the patch that bears nearly all of the load and 0 for the others, if there is such a patch."""
        if self._whole.size > 1 and self._whole.max() <= LONE_SHARE * self._whole.sum():
            return None
        return (np.arange(self._whole.size) == self._whole.argmax()).astype(np.float64)

    def shifted(self, changes: Floats) -> float:
        """The share of the load that these changes of the patches amount to."""
        return float(abs(changes).sum() / (self._whole.sum() or np.inf))

    def weights(self, pattern: BreathingPattern, waist: int | None) -> Floats:
        """Weights for the chest and for the abdomen, a column each. Either alone gives a whole normal breath.

        They are the weighted least-squares fit of three things at once: each side's part of the pattern, and the common
        mode.
        """
        common_mode = self.detailed * self._whole / (self._whole.max() or 1)
        parts = np.column_stack([self._sides(pattern, waist) * pattern.shape[:, None], common_mode])
        trusted = parts / pattern.noise[:, None] ** 2
        products = parts.T @ trusted
        products[2, 2] *= COMMON_MODE_RIDGE
        weights = trusted @ np.linalg.pinv(products, rcond=1e-9)[:, :2]
        return weights / (pattern.shape @ weights)

    def from_paradox(self, paradox: BreathingPattern) -> tuple[BreathingPattern, int]:
        """The normal pattern that a paradox implies, and the waist, which is the row after which the sign changes."""
        before = np.cumsum(self._by_row(paradox.shape * self.load))
        waist = int(abs(2 * before - before[-1]).argmax())
        signs = np.where(self._row_index <= waist, 1, -1) * (1 if before[waist] >= 0 else -1)
        return paradox._replace(shape=paradox.shape * signs), waist

    def _sides(self, pattern: BreathingPattern, waist: int | None) -> Floats:
        """Which patches belong to the chest, and which to the abdomen. If one row has all the power, all are in
        both."""
        power = (pattern.shape / pattern.noise) ** 2
        power /= power.sum()
        before = np.cumsum(self._by_row(power))
        if waist is None:
            share = 0.5
            if self._body:
                waist_row = (self._body.chest_rows.stop + self._body.abdomen_rows.start) / 2
                share = float(np.clip(power @ (self._rows < waist_row), *WAIST_RANGE))
            waist = int(abs(before - share).argmin())
        if not MIN_SIDE < before[waist] < 1 - MIN_SIDE:
            return np.ones((power.size, 2))
        return np.column_stack([self._row_index <= waist, self._row_index > waist]).astype(np.float64)

    def _by_row(self, values: Floats) -> Floats:
        return np.bincount(self._row_index, values).astype(np.float64)
