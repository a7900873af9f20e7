"""Where the trunk lies on the patches, and how a pattern of breathing divides between chest and abdomen."""

import numpy as np

from sleepmon.samples import Floats
from sleepmon.sensors.pressure.pattern import Pattern
from sleepmon.sensors.pressure.posture.recognise import Recognition

WAIST_RANGE = (0.3, 0.7)
"""Neither side gets less of the pattern's power than this, wherever the waist was recognised."""
LEAST_SIDE = 0.1
"""With less of the power than this on one side of every row, chest and abdomen cannot be told apart."""
AS_ONE = 0.65
"""The agreement between the trunk's rows from which they press as one."""
AS_ONE_BY_LIKENESS = ((0.25, 0.5, 0.8), (0.9, AS_ONE, 0.0))
"""Cosines with the sleeper's usual profile, and the agreement that is asked at each."""
LIKE_LOAD = (0.9, 0.75)
"""The cosine from which a pattern is, or might be, the whole load swelling, as creep or a wavering supply makes it."""
SWELL_SLACK = 1.03
"""Eases the cancelling of that swell, so that it gives way on a mat where breathing looks the same."""


class Trunk:
    """The recognised chest and abdomen, or the whole load where no body is recognised."""

    def __init__(self, patch_rows: Floats, load: Floats, body: Recognition | None) -> None:
        self._rows, self._whole, self._body = patch_rows, load, body
        self._row_index = np.unique(patch_rows, return_inverse=True)[1]
        under = load * ((patch_rows > body.chest_rows.start) & (patch_rows < body.abdomen_rows.stop)) if body else load
        self.load = under if under.any() else load

    def presses_as_one(self, shape: Floats, usual_profile: Floats | None = None) -> bool:
        """The trunk may be recognised a row out, so the sleeper's usual `profile` sways the answer, if it is given."""
        needed, profile = AS_ONE, self.profile(shape)
        if profile is not None and usual_profile is not None:
            needed = float(np.interp(abs(profile @ usual_profile), *AS_ONE_BY_LIKENESS))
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

    def swells(self, shape: Floats, *, loosely: bool = False) -> bool:
        return bool(abs(shape @ self._whole) >= LIKE_LOAD[loosely] * np.linalg.norm(self._whole))

    def weights(self, pattern: Pattern) -> Floats:
        """A column for the chest and one for the abdomen, each of which alone gives a whole normal breath."""
        return self._weights(pattern, self._sides(pattern))

    def from_paradox(self, paradox: Pattern) -> tuple[Pattern, Floats]:
        """The normal pattern that a paradox stands for, with its weights. The waist is where the sign changes."""
        by_row = self._by_row(paradox.shape * self.load)
        before = np.cumsum(by_row)
        last = int(abs(2 * before - before[-1]).argmax())
        chest = self._row_index <= last
        if chest.all():
            return paradox, self.weights(paradox)
        normal = paradox._replace(shape=paradox.shape * np.where(chest, 1, -1) * (1 if before[last] >= 0 else -1))
        return normal, self._weights(normal, np.column_stack([chest, ~chest]).astype(np.float64))

    def _weights(self, pattern: Pattern, sides: Floats) -> Floats:
        """The least-squares fit of three things at once: each side's part of the pattern, and the swell."""
        parts = np.column_stack([sides * pattern.shape[:, None], self._whole / (self._whole.max() or 1)])
        trusted = parts / pattern.noise[:, None] ** 2
        products = parts.T @ trusted
        products[2, 2] *= SWELL_SLACK
        weights = trusted @ np.linalg.pinv(products, rcond=1e-9)[:, :2]
        return weights / (pattern.shape @ weights)

    def _sides(self, pattern: Pattern) -> Floats:
        """Which patches belong to the chest, and which to the abdomen. Where one row has it all, to both."""
        power = (pattern.shape / pattern.noise) ** 2
        power /= power.sum()
        waist = 0.5
        if self._body:
            waist_row = (self._body.chest_rows.stop + self._body.abdomen_rows.start) / 2
            waist = float(np.clip(power @ (self._rows < waist_row), *WAIST_RANGE))
        before = np.cumsum(self._by_row(power))
        last = int(abs(before - waist).argmin())
        if not LEAST_SIDE < before[last] < 1 - LEAST_SIDE:
            return np.ones((power.size, 2))
        return np.column_stack([self._row_index <= last, self._row_index > last]).astype(np.float64)

    def _by_row(self, values: Floats) -> Floats:
        return np.bincount(self._row_index, values).astype(np.float64)
