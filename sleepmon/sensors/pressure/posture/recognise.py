"""The posture and the parts of the body in one load map.

After section 4.2 of Harada, "Body motion measurement with a pressure sensor distribution bed". Departure: a fitted
classifier names the posture, because outlines alone confuse back with front; the templates then place the body.
"""

from dataclasses import dataclass

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.dsp.correlation import correlation
from sleepmon.sensors.pressure.posture.classifier import fitted
from sleepmon.sensors.pressure.posture.imprint import centres, normalise_load
from sleepmon.sensors.pressure.posture.skeleton import POSTURES, Lying
from sleepmon.sensors.pressure.posture.templates import OUTLINE, match

COARSEST_CELL_M = 0.135
"""A posture needs cells no larger than about a thigh's width. Past that the legs merge, and a side looks like a
back."""
SMALLEST_MAT_M = (1.2, 0.5)
"""A smaller mat does not hold a body from the shoulders to the knees."""
MIN_CORRELATION = 0.45
"""A load that fits no template better than this is not a lying body."""
MIN_SPREAD_M = 0.17
"""The load needs this standard deviation along the bed. A curled-up child has more, and someone sitting has less."""
MIN_CONTINUITY = 0.35
"""Each row must correlate this well with the next. Noise gives about 0, and a body over 0.5."""
PEAK_RADIUS_M = 0.06
"""The radius within which a part's pressure peak is looked for."""
CHEST, ABDOMEN = (0.55, 0.95), (0.15, 0.55)
"""Their extents along the trunk, from the pelvis (0) to the neck (1)."""


@dataclass(frozen=True)
class Recognition:
    """A lying body's posture, and where its parts are on the mat."""

    posture: Lying
    confidence: float
    """The classifier's probability for that posture, 0.25 to 1."""
    correlation: float
    """How well the best template fits."""
    chest_rows: slice
    abdomen_rows: slice
    parts: dict[str, tuple[float, float]]
    """Each joint, `chest` and `abdomen`, at the centroid of the pressure nearby, in metres across and down."""


def unfit_reason(shape: tuple[int, ...], cell_m: tuple[float, float]) -> str:
    """Why a mat cannot show a posture, or nothing if it can. `cell_m` is the pitch of the rows, then of the columns."""
    if max(shape) == 1:
        return "it has only one cell"
    if max(cell_m) > COARSEST_CELL_M:
        return f"its cells are {max(cell_m) * 100:.0f} cm apart, and {COARSEST_CELL_M * 100:g} cm is the most"
    if any(cells * pitch < least - 1e-6 for cells, pitch, least in zip(shape, cell_m, SMALLEST_MAT_M, strict=True)):
        return "it is smaller than {} x {} m".format(*SMALLEST_MAT_M)
    return ""


def recognise(load: Floats, cell_m: tuple[float, float]) -> Recognition | None:
    """Read a map seen from above, head at row 0, in any unit. None if it shows no lying body, or the mat cannot."""
    if unfit_reason(load.shape, cell_m):
        return None
    normalised = normalise_load(load)
    continuity = correlation(normalised[1:], normalised[:-1])
    if _spread_m(normalised, cell_m[0]) < MIN_SPREAD_M or continuity < MIN_CONTINUITY:
        return None
    probabilities = fitted().probabilities(normalised, cell_m)
    posture = POSTURES[int(probabilities.argmax())]
    similarity, skeleton = match(normalised, cell_m, posture)[0]
    if similarity < MIN_CORRELATION:
        return None
    places = skeleton.joints()
    pelvis, trunk = places["pelvis"], places["neck"] - places["pelvis"]
    chest_rows, abdomen_rows = (
        _rows(pelvis[1] + trunk[1] * np.array(extent), load.shape[0], cell_m[0]) for extent in (CHEST, ABDOMEN)
    )
    places |= {"chest": pelvis + np.mean(CHEST) * trunk, "abdomen": pelvis + np.mean(ABDOMEN) * trunk}
    return Recognition(
        posture, float(probabilities.max()), similarity, chest_rows, abdomen_rows, _refine(places, normalised, cell_m)
    )


def _spread_m(normalised: Floats, pitch_m: float) -> float:
    by_row = (normalised > OUTLINE).sum(axis=1)
    return float(np.sqrt(np.cov(centres(by_row.size, pitch_m), fweights=by_row, ddof=0))) if by_row.any() else 0.0


def _rows(ends_m: Floats, rows: int, pitch_m: float) -> slice:
    """The rows between two places: at least one, and on the mat."""
    first = min(max(round(float(ends_m.min()) / pitch_m), 0), rows - 1)
    return slice(first, min(max(round(float(ends_m.max()) / pitch_m), first + 1), rows))


def _refine(
    places: dict[str, Floats], normalised: Floats, cell_m: tuple[float, float]
) -> dict[str, tuple[float, float]]:
    """Move each part to the centre of the pressure around it. One with none around it stays."""
    at = np.array(list(places.values()))
    y, x = centres(normalised.shape[0], cell_m[0]) - at[:, 1:2], centres(normalised.shape[1], cell_m[1]) - at[:, :1]
    near_y, near_x = (np.exp(-0.5 * (offsets / PEAK_RADIUS_M) ** 2) for offsets in (y, x))
    by_column, by_row = near_y @ normalised**2 * near_x, near_x @ (normalised**2).T * near_y
    total = by_row.sum(axis=1) + 0.01 * near_y.sum(axis=1) * near_x.sum(axis=1) + 1e-9
    moved_x, moved_y = at[:, 0] + (by_column * x).sum(axis=1) / total, at[:, 1] + (by_row * y).sum(axis=1) / total
    return dict(zip(places, zip(moved_x.tolist(), moved_y.tolist(), strict=True), strict=True))
