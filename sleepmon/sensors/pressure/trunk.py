"""Where the trunk lies on the patches, and how a pattern of breathing divides between chest and abdomen."""

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.sensors.pressure.pattern import BreathingPattern
from sleepmon.sensors.pressure.posture.recognise import Recognition

WAIST_RANGE = (0.3, 0.7)
"""Neither side gets less of the pattern's power than this, wherever the waist was recognised."""
LEAST_SIDE = 0.1
"""With less of the power than this on one side of every row, chest and abdomen cannot be told apart."""
AS_ONE = 0.65
"""The agreement between the trunk's rows from which they press as one."""
AS_ONE_BY_SIMILARITY = ((0.25, 0.5, 0.8), (0.9, AS_ONE, 0.0))
"""Cosines with the sleeper's usual profile, and the agreement that is asked at each."""
LIKE_LOAD = (0.9, 0.75)
"""The cosine from which a pattern is, or might be, the whole load swelling, as creep or a wavering supply makes it."""
LONE_SHARE = 0.9
SWELL_SLACK = 1.03
"""Eases the cancelling of that swell, so that it gives way on a mat where breathing looks the same."""


class Trunk:
    """The recognised chest and abdomen, or the whole load where no body is recognised."""

    def __init__(self, patch_rows: Floats, load: Floats, body: Recognition | None, *, detailed: bool = True) -> None:
        self.detailed = detailed
        """The mat has rows enough to show how a trunk presses."""
        self._rows, self._whole, self._body = patch_rows, load, body
        self._row_index = np.unique(patch_rows, return_inverse=True)[1]
        under = load * ((patch_rows > body.chest_rows.start) & (patch_rows < body.abdomen_rows.stop)) if body else load
        self.load = under if under.any() else load

    def presses_as_one(self, shape: Floats, usual_profile: Floats | None = None) -> bool:
        """The trunk may be recognised a row out, so the sleeper's usual `profile` sways the answer, if it is given."""
        needed, profile = AS_ONE, self.profile(shape)
        if profile is not None and usual_profile is not None:
            needed = float(np.interp(abs(profile @ usual_profile), *AS_ONE_BY_SIMILARITY))
        by_row = self._by_row(shape * self.load)
        return bool(abs(by_row.sum()) >= needed * abs(by_row).sum())

    def profile(self, shape: Floats) -> Floats | None:
        """How a pattern presses along a lying body, which a turn hardly changes and a paradox half reverses.

        Of unit length, and of roots, so that one heavy row does not decide. None where no body is recognised.
        """
        if not self._body:
            return None
        by_row = self._by_row(shape)
        return np.sign(by_row) * np.sqrt(abs(by_row) / (abs(by_row).sum() or 1))

    def likeness_by_row(self, one: BreathingPattern, other: BreathingPattern) -> float:
        """The share of one pattern's power that the other explains, if each of its rows may have any size and sign."""
        first, second = one.shape / one.noise, other.shape / one.noise
        explained = self._by_row(first * second) ** 2 / (self._by_row(second**2) + np.finfo(float).tiny)
        return float(explained.sum() / (first @ first))

    def swells(self, shape: Floats) -> bool:
        return bool(abs(shape @ self._whole) >= LIKE_LOAD[0] * np.linalg.norm(self._whole))

    def shifts_load(self, shape: Floats) -> bool:
        """Whether a pattern is surely no swell."""
        return self.detailed and bool(abs(shape @ self._whole) < LIKE_LOAD[1] * np.linalg.norm(self._whole))

    def lone_patch(self) -> Floats | None:
        """1 for the patch that bears nearly all of the load and 0 for the others, if there is such a patch."""
        if self._whole.size > 1 and self._whole.max() <= LONE_SHARE * self._whole.sum():
            return None
        return (np.arange(self._whole.size) == self._whole.argmax()).astype(np.float64)

    def shifted(self, changes: Floats) -> float:
        """The share of the load that these changes of the patches amount to."""
        return float(abs(changes).sum() / (self._whole.sum() or np.inf))

    def weights(self, pattern: BreathingPattern, waist: int | None) -> Floats:
        """A column for the chest and one for the abdomen, each of which alone gives a whole normal breath.

        It is the least-squares fit of three things at once: each side's part of the pattern, and the swell.
        """
        swell = self.detailed * self._whole / (self._whole.max() or 1)
        parts = np.column_stack([self._sides(pattern, waist) * pattern.shape[:, None], swell])
        trusted = parts / pattern.noise[:, None] ** 2
        products = parts.T @ trusted
        products[2, 2] *= SWELL_SLACK
        weights = trusted @ np.linalg.pinv(products, rcond=1e-9)[:, :2]
        return weights / (pattern.shape @ weights)

    def from_paradox(self, paradox: BreathingPattern) -> tuple[BreathingPattern, int]:
        """The normal pattern that a paradox stands for, and the waist, the row after which the sign changes."""
        before = np.cumsum(self._by_row(paradox.shape * self.load))
        waist = int(abs(2 * before - before[-1]).argmax())
        signs = np.where(self._row_index <= waist, 1, -1) * (1 if before[waist] >= 0 else -1)
        return paradox._replace(shape=paradox.shape * signs), waist

    def _sides(self, pattern: BreathingPattern, waist: int | None) -> Floats:
        """Which patches belong to the chest, and which to the abdomen. Where one row has it all, to both."""
        power = (pattern.shape / pattern.noise) ** 2
        power /= power.sum()
        before = np.cumsum(self._by_row(power))
        if waist is None:
            share = 0.5
            if self._body:
                waist_row = (self._body.chest_rows.stop + self._body.abdomen_rows.start) / 2
                share = float(np.clip(power @ (self._rows < waist_row), *WAIST_RANGE))
            waist = int(abs(before - share).argmin())
        if not LEAST_SIDE < before[waist] < 1 - LEAST_SIDE:
            return np.ones((power.size, 2))
        return np.column_stack([self._row_index <= waist, self._row_index > waist]).astype(np.float64)

    def _by_row(self, values: Floats) -> Floats:
        return np.bincount(self._row_index, values).astype(np.float64)
