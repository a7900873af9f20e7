"""The body model behind the posture templates and the joint tracker: a skeleton, and a surface of spheres on it.

Positions are in metres from the corner of the mat's first cell: x across the columns, y down the rows, and z above the
mattress. Each rod (a rigid segment) has its own heading and rise relative to the bed, not an angle to its parent. A
point of the body is given by its levers, which are its signed distances along each rod as shares of the person's
height. So every joint, sphere and derivative is one matrix product away from the rods' directions.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sleepmon.core.samples import Floats

Lying = Literal["supine", "prone", "left", "right"]
POSTURES: tuple[Lying, ...] = ("supine", "prone", "left", "right")
Down = Literal["back", "front", "side"]
DOWN: dict[Lying, Down] = {"supine": "back", "prone": "front", "left": "side", "right": "side"}
MIRROR: dict[Lying, int] = {"supine": 1, "prone": -1, "left": 1, "right": -1}
"""Headings turn towards the high columns (1) or the low ones (-1), so that one set of angles serves both sides."""

# Limbs `a` are the left ones, except on the right side, where they are again the ones underneath.
RODS = (
    *("trunk", "skull", "hips", "shoulders"),
    *(f"{limb}_{side}" for side in "ab" for limb in ("thigh", "shank", "arm", "forearm")),
)
LIMB_JOINTS = ("hip", "knee", "ankle", "shoulder", "elbow", "wrist")
JOINTS = ("pelvis", "neck", "head", *(f"{side}_{joint}" for side in ("left", "right") for joint in LIMB_JOINTS))

# A joint's parent, the rod between them, and its length as a share of the person's height.
TREE = {"neck": ("pelvis", "trunk", 0.29), "head": ("neck", "skull", 0.115)}
for _side, _rod, _sign in (("left", "a", 1), ("right", "b", -1)):
    TREE |= {
        f"{_side}_hip": ("pelvis", "hips", 0.053 * _sign),
        f"{_side}_knee": (f"{_side}_hip", f"thigh_{_rod}", 0.245),
        f"{_side}_ankle": (f"{_side}_knee", f"shank_{_rod}", 0.246),
        f"{_side}_shoulder": ("neck", "shoulders", 0.1 * _sign),
        f"{_side}_elbow": (f"{_side}_shoulder", f"arm_{_rod}", 0.18),
        f"{_side}_wrist": (f"{_side}_elbow", f"forearm_{_rod}", 0.15),
    }

# Spheres: how far along the bone, the radius as a share of height, and the firmness on the back, front and side.
# fmt: off
TRUNK_SPHERES = ((-.08, .06, .62, .35, .9), (.15, .06, .55, .42, .7), (.4, .056, .38, .45, .55),
                 (.65, .06, .5, .62, .7), (.88, .058, .48, .48, .85))
LIMB_SPHERES = {
    ("hip", "knee"): ((.3, .05, .4, .42, .55), (.55, .043, .33, .45, .5), (.78, .037, .2, .4, .4),
                      (1, .033, .1, .55, .5)),
    ("knee", "ankle"): ((.25, .035, .45, .35, .5), (.48, .033, .5, .2, .45), (.72, .027, .25, .1, .33),
                        (1, .028, .7, .25, .55)),
    ("shoulder", "elbow"): ((.2, .03, .3, .3, .3), (.6, .027, .36, .33, .35), (1, .025, .42, .38, .4)),
    ("elbow", "wrist"): ((.45, .023, .3, .3, .3), (.95, .022, .22, .22, .22)),
}
# fmt: on
HEAD_SPHERE = (0.05, 0.8, 0.7, 0.7)
TRUNK_HALF_WIDTH = 0.046
"""From the spine to each of the trunk's two columns of spheres, as a share of height."""
FOOTPRINT = 0.62
"""The standard deviation of a sphere's print on the mat, over its radius."""


@dataclass(frozen=True)
class Skeleton:
    """A person's size, place and pose."""

    posture: Lying
    height_m: float
    pelvis_m: Floats
    angles: Floats
    """In radians, with a column for each rod. Row 0 is the heading, which is 0 towards the foot. Row 1 is the rise."""

    def place(self, levers: Floats) -> Floats:
        """The positions of the points that have these levers."""
        return self.pelvis_m + self.height_m * levers @ directions(self.angles, MIRROR[self.posture])

    def joints(self) -> dict[str, Floats]:
        """Each of `JOINTS`, by the person's own left and right."""
        places = self.place(JOINT_LEVERS)
        if self.posture == "right":
            places[3:] = np.roll(places[3:], len(LIMB_JOINTS), axis=0)
        return dict(zip(JOINTS, places, strict=True))


@dataclass(frozen=True)
class Surface:
    """The spheres that press on the mat. Lengths are shares of the person's height."""

    levers: Floats
    radii: Floats
    firmness: dict[Down, Floats]
    """How hard each presses when it just rests on the mattress: bone harder than flesh."""


def directions(angles: Floats, mirror: int) -> Floats:
    """The unit vector of each rod."""
    sines, cosines = np.sin(angles), np.cos(angles)
    return np.array([mirror * sines[0] * cosines[1], cosines[0] * cosines[1], sines[1]]).T


def pose(down: Down, **degrees: tuple[float, float]) -> Floats:
    """The angles of someone lying straight, except for the rods whose heading and rise are given."""
    if down == "side":
        rest = {"hips": (90, -85), "shoulders": (90, -80), "thigh_a": (0, -4), "thigh_b": (0, -14)}
        rest |= {"arm_a": (50, 0), "forearm_a": (110, 0), "arm_b": (40, -30), "forearm_b": (100, -25)}
    else:
        rest = {"hips": (90, 0), "shoulders": (90, 0), "thigh_a": (3, -5), "thigh_b": (-3, -5)}
        rest |= {"arm_a": (14, -11), "forearm_a": (14, -1), "arm_b": (-14, -11), "forearm_b": (-14, -1)}
    rest |= {"trunk": (180, 0), "skull": (180, -4), "shank_a": (0, -2), "shank_b": (0, -2)}
    return np.radians([degrees.get(rod, rest[rod]) for rod in RODS]).T


def pelvis_height(down: Down) -> float:
    """How high the pelvis rests, as a share of the person's height."""
    return TRUNK_SPHERES[0][1] + (TRUNK_HALF_WIDTH if down == "side" else 0)


def _joint_levers() -> Floats:
    levers = np.zeros((len(JOINTS), len(RODS)))
    for joint, (parent, rod, length) in TREE.items():
        levers[JOINTS.index(joint)] = levers[JOINTS.index(parent)]
        levers[JOINTS.index(joint), RODS.index(rod)] += length
    return levers


def _surface() -> Surface:
    at = dict(zip(JOINTS, JOINT_LEVERS, strict=True))
    rod = dict(zip(RODS, np.eye(len(RODS)), strict=True))
    levers, shapes = [at["head"]], [list(HEAD_SPHERE)]
    for side, sign in (("left", 1), ("right", -1)):
        for along, *shape in TRUNK_SPHERES:
            across = (1 - along) * rod["hips"] + along * rod["shoulders"]
            levers.append(along * at["neck"] + sign * TRUNK_HALF_WIDTH * across)
            shapes.append(shape)
        for (start, end), spheres in LIMB_SPHERES.items():
            for along, *shape in spheres:
                levers.append((1 - along) * at[f"{side}_{start}"] + along * at[f"{side}_{end}"])
                shapes.append(shape)
    radii, back, front, on_side = np.array(shapes).T
    return Surface(np.array(levers), radii, {"back": back, "front": front, "side": on_side})


JOINT_LEVERS = _joint_levers()
SURFACE = _surface()
