"""Template matching as in section 4.2 of Harada, "Body motion measurement with a pressure sensor distribution bed".

The body model's joints are stepped through their range, each template is moved to the head, and the best correlation
wins. Departures: the map keeps its grey levels unless `binary` is asked for; it is tried at several body heights;
and the head may be a step away from where it was found, since a pillow spreads or hides it.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from sleepmon.core.samples import Floats, Image
from sleepmon.sensors.pressure.posture.imprint import centres, contact, normalise_load, resampling_weights
from sleepmon.sensors.pressure.posture.skeleton import (
    DOWN,
    FOOTPRINT,
    MIRROR,
    SURFACE,
    Down,
    Lying,
    Skeleton,
    pelvis_height,
    pose,
)

STEP = 0.036
"""The templates' grid, as a share of the person's height."""
ALONG = np.arange(-3, 28) * STEP
ACROSS = np.arange(-9, 10) * STEP
HEIGHTS_M = (1.15, 1.35, 1.5, 1.65, 1.82, 2.02)
STEPS_DOWN_M = np.array([-0.17, -0.08, 0.0, 0.07])
STEPS_ACROSS_M = np.array([-0.06, 0.0, 0.06])
"""The offsets that are tried for the head, from where it was found."""
SLANTS = np.radians([-10, -5, 0, 5, 10])
"""The angles that are tried between the whole body and the bed's length."""
OUTLINE = 0.4
"""The level of a normalised map that bounds the body."""
HEAD_RADIUS_M = 0.06


class Match(NamedTuple):
    correlation: float
    skeleton: Skeleton


def match(
    normalised: Floats, cell_m: tuple[float, float], posture: Lying, *, binary: bool = False, count: int = 1
) -> list[Match]:
    """The `count` templates of a posture that best fit a normalised map, best first."""
    skeletons, templates = _templates(posture, binary)
    head_x, head_y = _find_head(normalised, cell_m)
    heights = np.array(HEIGHTS_M)[:, None, None]
    down = resampling_weights(head_y + STEPS_DOWN_M[:, None] + heights * ALONG, normalised.shape[0], cell_m[0], 0.02)
    across = resampling_weights(
        head_x + STEPS_ACROSS_M[:, None] + heights * ACROSS, normalised.shape[1], cell_m[1], 0.02
    )
    patches = (down @ normalised)[:, :, None] @ across.swapaxes(-1, -2)[:, None]
    # A small frame sees only part of a large body, and must not gain by what it leaves out.
    seen = np.sqrt(patches.sum(axis=(-1, -2)) * heights**2).ravel()
    scores = templates @ _standardise(patches, binary).T * (seen / max(seen.max(), 1e-9)).astype(np.float32)
    matches = []
    for best in np.argsort(-scores.max(axis=1))[:count]:
        size, row, column = np.unravel_index(scores[best].argmax(), patches.shape[:3])
        head = np.array([head_x + STEPS_ACROSS_M[column], head_y + STEPS_DOWN_M[row], 0])
        unit, height_m = skeletons[best], HEIGHTS_M[size]
        placed = Skeleton(posture, height_m, head + height_m * unit.pelvis_m, unit.angles)
        matches.append(Match(float(scores[best].max()), placed))
    return matches


def _find_head(normalised: Floats, cell_m: tuple[float, float]) -> tuple[float, float]:
    """The top of the load, in the band of columns above the upper trunk, so that a raised hand is not taken for it."""
    y, x = centres(normalised.shape[0], cell_m[0]), centres(normalised.shape[1], cell_m[1])
    weight = normalised**4
    upper = weight[y <= np.average(y, weights=weight.sum(axis=1))].sum(axis=0) + 1e-12
    band = normalised * np.exp(-0.5 * ((x - np.average(x, weights=upper)) / 0.12) ** 2)
    widths_m = band.sum(axis=1) * cell_m[1]
    top = int(np.argmax(widths_m >= 0.15 * widths_m.max()))
    crown = band[top : top + max(round(2 * HEAD_RADIUS_M / cell_m[0]), 1)].sum(axis=0) ** 2 + 1e-12
    return float(np.average(x, weights=crown)), top * cell_m[0] + HEAD_RADIUS_M


def _standardise(patches: Floats, binary: bool) -> Image:
    """Each patch as a row with zero mean and unit length, so that the product of two rows is their correlation."""
    rows = (patches > OUTLINE if binary else patches).reshape(-1, ALONG.size * ACROSS.size).astype(np.float32)
    rows -= rows.mean(axis=1, keepdims=True)
    return rows / (np.sqrt(np.einsum("ij,ij->i", rows, rows))[:, None] + np.float32(1e-9))


@cache
def _templates(posture: Lying, binary: bool) -> tuple[list[Skeleton], Image]:
    """Skeletons of height 1 with the head at the origin, and their pressure maps.

    Where the trunk is raised the head leaves no print, so the hips are placed near the origin instead.
    """
    down, skeletons, prints = DOWN[posture], [], []
    spread = np.hypot(FOOTPRINT * SURFACE.radii, STEP / 3)[:, None]
    for angles, slant in product(_poses(down), SLANTS):
        turned = angles + np.array([[slant * MIRROR[posture]], [0]])
        pelvis = np.array([0, 0, pelvis_height(down)])
        spheres = Skeleton(posture, 1.0, pelvis, turned).place(SURFACE.levers)
        head = spheres[0] * (1, 1, 0) if spheres[0, 2] < 2 * SURFACE.radii[0] else np.array([0, -2 * STEP, 0])
        x, y, z = (spheres - head).T
        force = SURFACE.firmness[down] * contact(np.maximum(z - SURFACE.radii, 0))[0]
        rows, columns = (np.exp(-0.5 * ((grid - at[:, None]) / spread) ** 2) for grid, at in ((ALONG, y), (ACROSS, x)))
        skeletons.append(Skeleton(posture, 1.0, pelvis - head, turned))
        prints.append(normalise_load(((rows.T * force) @ columns) ** 2))
    return skeletons, _standardise(np.array(prints), binary)


def _poses(down: Down) -> Iterator[Floats]:
    if down == "side":
        for hip, knee, stoop in product((5, 25, 45, 65, 85), (10, 45, 80, 115), (0, 14)):
            legs = {
                "thigh_a": (hip, -4),
                "thigh_b": (hip, -14),
                "shank_a": (hip - knee, -2),
                "shank_b": (hip - knee, -2),
            }
            yield pose(down, trunk=(180 - stoop, 0), skull=(168 - stoop, -8), **legs)
        return
    # Heading, and the rise of thigh and shank: straight, opened, and on the back with the knee up or the leg lifted.
    legs_out = [(1, -5, -2), (9, -5, -2), (19, -5, -2)] + [(3, 40, -46), (3, 20, 20)] * (down == "back")
    arms_out = {"arm_a": (45, -11), "forearm_a": (45, -1), "arm_b": (-45, -11), "forearm_b": (-45, -1)}
    arms_up = {"arm_a": (135, -11), "forearm_a": (215, -1), "arm_b": (-135, -11), "forearm_b": (-215, -1)}
    for a, b in product(legs_out, repeat=2):
        legs = {"thigh_a": (a[0], a[1]), "shank_a": (a[0], a[2]), "thigh_b": (-b[0], b[1]), "shank_b": (-b[0], b[2])}
        yield pose(down, **legs)
        yield pose(down, **legs, **arms_out)
        yield pose(down, **legs, **arms_up)
        if down == "back" and a == b:
            yield pose(down, **legs, trunk=(180, 25), skull=(180, 25))
