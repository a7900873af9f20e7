"""A body with known joints, and the load it puts on a mat.

It shares no code and no proportions with the model that recognises postures and tracks joints, so it can test them.
Places are metres from the mat's first cell corner: x across the columns, y down the rows, z above the mattress.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sleepmon.core.samples import Floats

MAT_M = (1.9, 0.9)
GRAIN_M = 0.015
"""The load is drawn on a grid of about this pitch, and then summed into cells."""
SINK_M = 0.06
"""A part that is lifted this far leaves the mattress."""
SIDES = (("left", 1), ("right", -1))
Pair = tuple[float, float]
Sections = Sequence[tuple[float, float, float, float]]

# How a part presses, by the side of the body that is down. Each row is a cross-section: how far along the bone it
# is, its half-width in metres for a person of 1.7 m, its pressure, and its shift towards the person's front.
# fmt: off
TRUNK: dict[str, Sections] = {
    "back": [(-.27, .12, 0, 0), (-.1, .18, .8, 0), (.08, .185, 1, 0), (.36, .15, .45, 0), (.6, .165, .65, 0),
             (.82, .19, .7, 0), (.98, .2, .35, 0), (1.08, .12, 0, 0)],
    "front": [(-.2, .15, 0, 0), (-.04, .16, .35, 0), (.12, .16, .5, 0), (.36, .15, .55, 0), (.6, .165, .85, 0),
              (.76, .18, .9, 0), (.95, .19, .3, 0), (1.06, .15, 0, 0)],
    "side": [(-.24, .07, 0, 0), (-.1, .12, .8, -.01), (.03, .125, 1.4, -.01), (.2, .105, .7, 0), (.38, .095, .5, .015),
             (.62, .115, .8, 0), (.8, .115, .8, -.005), (.95, .1, 1.15, .01), (1.08, .06, 0, .02)],
}
THIGH: dict[str, Sections] = {
    "back": [(0, .095, .5, 0), (.3, .08, .33, 0), (.7, .055, .13, 0), (1, .04, .02, 0)],
    "front": [(0, .09, .35, 0), (.4, .085, .42, 0), (.8, .06, .33, 0), (.97, .05, .6, 0), (1.1, .04, 0, 0)],
    "side": [(0, .11, .8, 0), (.35, .09, .48, 0), (.75, .065, .3, 0), (.98, .055, .48, 0), (1.1, .04, 0, 0)],
}
SHANK: dict[str, Sections] = {
    "back": [(0, .04, .03, 0), (.35, .06, .36, 0), (.65, .045, .2, 0), (.88, .03, .03, 0), (1.04, .04, .65, 0),
             (1.14, .03, 0, 0)],
    "front": [(0, .045, .4, 0), (.25, .04, .22, 0), (.6, .03, .08, 0), (.95, .03, .02, 0), (1.15, .04, .25, 0),
              (1.3, .03, 0, 0)],
    "side": [(0, .05, .35, 0), (.35, .06, .38, 0), (.8, .035, .14, 0), (1, .045, .36, 0), (1.15, .04, 0, 0)],
}
UPPER_ARM = [(0, .05, .25, 0), (.5, .045, .2, 0), (.97, .04, .33, 0), (1.12, .03, 0, 0)]
FOREARM = [(0, .04, .25, 0), (.5, .035, .12, 0), (1, .03, .06, 0), (1.2, .04, .1, 0), (1.4, .03, 0, 0)]
SKULL = [(.55, .04, 0, 0), (.85, .07, .5, 0), (1.1, .07, .55, 0), (1.4, .04, 0, 0)]
SEAT = [(-.35, .06, 0, 0), (-.15, .1, 1.2, 0), (0, .11, 2, 0), (.3, .095, .9, 0), (.8, .07, .4, 0), (1, .05, 0, 0)]
# fmt: on


@dataclass(frozen=True)
class Build:
    """A person's size and shape."""

    height_m: float = 1.7
    weight_kg: float = 68.0
    girth: float = 1.0
    """The factor on every width."""
    legs: float = 1.0
    """The factor on the length of the legs."""
    quirk: float = 0.0
    """The size of each cross-section's random departure from the usual one. 0.3 makes a very different person."""
    seed: int = 0


@dataclass(frozen=True)
class JointAngles:
    """Joint angles in degrees. A pair is the person's left and right."""

    leg_open: Pair = (4, 4)
    """How far each leg is from the midline, when lying on the back or front."""
    hip: Pair = (0, 0)
    """How far the thigh is forward: off the bed when on the back, and along the bed when on the side."""
    knee: Pair = (0, 0)
    """On the back, a knee bent twice as far as the hip keeps the heel on the bed."""
    arm: Pair = (14, 14)
    """From beside the trunk (0) to above the head (180): outward on the back or front, forward on the side."""
    elbow: Pair = (0, 0)
    trunk_rise: float = 0.0
    trunk_twist: float = 0.0
    """A positive twist lifts the shoulder that lies towards the high columns."""
    trunk_bend: float = 0.0
    """The bend along the bed: sideways when on the back or front, and forward when on the side."""
    slant: float = 0.0
    """The angle of the whole body. A positive one puts the feet towards the high columns."""
    shift_m: Pair = (0, 0)
    """The offset from the middle of the mat: across, and towards the foot."""


USUAL = Build()
RESTING = {
    "supine": JointAngles(),
    "prone": JointAngles(arm=(140, 140), elbow=(70, 70)),
    "left": JointAngles(hip=(35, 42), knee=(60, 70), arm=(55, 40), elbow=(80, 60), trunk_bend=6),
    "right": JointAngles(hip=(42, 35), knee=(70, 60), arm=(40, 55), elbow=(60, 80), trunk_bend=6),
    "sitting": JointAngles(),
}


class Bone(NamedTuple):
    """A part of the body between two joints, with the cross-sections that press on the mat."""

    start: Floats
    end: Floats
    sections: Sections
    rest_m: Pair
    """The heights of its ends when it lies on the mattress."""
    front: float = 0.0
    """The direction of the cross-sections' shifts."""
    tilt: float = 0.0
    """The rise per metre across the bone."""


def joints(
    posture: str, *, size_m: Pair = MAT_M, pose: JointAngles | None = None, build: Build = USUAL
) -> dict[str, Floats]:
    """Where each joint of a lying person is, and the `chest` and `abdomen`. `size_m` is the mat's length and width."""
    pose, scale = pose or RESTING[posture], build.height_m / 1.7
    facing = {"left": 1, "right": -1}.get(posture, 0)
    pelvis = np.array([size_m[1] / 2 - 0.08 * facing, size_m[0] / 2 - 0.04 * scale, (0.16 if facing else 0.1) * scale])
    pelvis[:2] += pose.shift_m
    heading = pose.slant + 180 - pose.trunk_bend * (facing or 1)
    neck = pelvis + 0.51 * scale * _direction(heading, pose.trunk_rise)
    neck[2] += 0.17 * scale * abs(np.sin(np.radians(pose.trunk_twist)))
    found = {"pelvis": pelvis, "neck": neck, "chest": 0.3 * pelvis + 0.7 * neck, "abdomen": 0.65 * pelvis + 0.35 * neck}
    found["head"] = neck + 0.19 * scale * _direction(heading - 14 * facing, pose.trunk_rise)
    for index in range(2):
        limbs = _side_limbs if facing else _flat_limbs
        placed = limbs(posture, pose, index, heading)
        for root, chain in ((pelvis, ("hip", "knee", "ankle")), (neck, ("shoulder", "elbow", "wrist"))):
            for name in chain:
                root = root + scale * _length_m(name, build) * _direction(*placed[name])
                found[f"{SIDES[index][0]}_{name}"] = root
    return found


def pressure_map(
    posture: str,
    rows: int,
    columns: int,
    *,
    size_m: Pair = MAT_M,
    pose: JointAngles | None = None,
    build: Build = USUAL,
) -> Floats:
    """Kilograms on each cell, head at row 0. `posture` is `supine`, `prone`, `left`, `right` or `sitting`.

    Someone sitting faces the foot of the bed, or the nearer side if `pose.shift_m` puts them near it.
    """
    down, across = (int(np.ceil(side / n / GRAIN_M)) for side, n in zip(size_m, (rows, columns), strict=True))
    y = (np.arange(rows * down)[:, None] + 0.5) * size_m[0] / (rows * down)
    x = (np.arange(columns * across) + 0.5) * size_m[1] / (columns * across)
    pose = pose or RESTING[posture]
    if posture == "sitting":
        bones = _sitting_bones(pose, size_m)
    else:
        bones = _lying_bones(posture, pose, joints(posture, size_m=size_m, pose=pose, build=build), build)
    rng = np.random.default_rng(build.seed)
    load = np.max([_press(bone, x, y, build, rng) for bone in bones], axis=0)
    cells = load.reshape(rows, down, columns, across).sum(axis=(1, 3))
    return cells * build.weight_kg / max(cells.sum(), 1e-9)


def _direction(heading: float, rise: float) -> Floats:
    """Heading 0 points to the foot of the bed, and 90 to the high columns."""
    heading, rise = np.radians(heading), np.radians(rise)
    return np.array([np.sin(heading) * np.cos(rise), np.cos(heading) * np.cos(rise), np.sin(rise)])


def _length_m(joint: str, build: Build) -> float:
    """The length of the bone that ends at a joint, for a person of 1.7 m."""
    widths = {"hip": 0.085 * build.girth, "shoulder": 0.175 * build.girth}
    return {**widths, "knee": 0.43 * build.legs, "ankle": 0.39 * build.legs, "elbow": 0.29, "wrist": 0.26}[joint]


def _flat_limbs(posture: str, pose: JointAngles, index: int, trunk: float) -> dict[str, Pair]:
    """The heading and rise of one side's bones, on the back or front."""
    up = 1 if posture == "supine" else -1
    out = SIDES[index][1] * up
    leg, arm = pose.slant + out * pose.leg_open[index], trunk + 180 + out * pose.arm[index]
    return {
        "hip": (pose.slant + 90 * out, 0),
        "knee": (leg, pose.hip[index] - 4),
        "ankle": (leg, pose.hip[index] - up * pose.knee[index] - 2),
        "shoulder": (trunk - 90 * out, out * pose.trunk_twist),
        "elbow": (arm, -10 - pose.trunk_rise),
        "wrist": (arm + out * pose.elbow[index], -2),
    }


def _side_limbs(posture: str, pose: JointAngles, index: int, trunk: float) -> dict[str, Pair]:
    """The same on the side. The upper leg lies on the lower one, or drops to the bed if it is well ahead or behind."""
    facing = 1 if posture == "left" else -1
    lower = SIDES[index][0] == posture
    thigh, arm = pose.slant + facing * pose.hip[index], trunk + 180 + facing * pose.arm[index]
    drop = float(np.interp(abs(pose.hip[0] - pose.hip[1]), [10, 30], [11, 24]))
    return {
        "hip": (0, -90 if lower else 90),
        "knee": (thigh, -3 if lower else -drop),
        "ankle": (thigh - facing * pose.knee[index], -2 if lower else -4),
        "shoulder": (90 * facing, -35 if lower else 85),
        "elbow": (arm, -3 if lower else -25),
        "wrist": (arm + facing * pose.elbow[index], -2 if lower else -30),
    }


def _lying_bones(posture: str, pose: JointAngles, at: dict[str, Floats], build: Build) -> list[Bone]:
    down = {"supine": "back", "prone": "front"}.get(posture, "side")
    facing = {"left": 1, "right": -1}.get(posture, 0)
    level = at["pelvis"][2]
    bones = [
        Bone(at["pelvis"], at["neck"], TRUNK[down], (level, level), facing, np.tan(np.radians(pose.trunk_twist))),
        Bone(at["neck"], at["head"], SKULL, (level, max(level, at["head"][2] * (pose.trunk_rise == 0)))),
    ]
    scale = build.height_m / 1.7
    for index, (side, _) in enumerate(SIDES):
        hip, knee, ankle, shoulder, elbow, wrist = (
            at[f"{side}_{name}"] for name in ("hip", "knee", "ankle", "shoulder", "elbow", "wrist")
        )
        shank = SHANK[down]
        if posture == "supine" and pose.knee[index] > 20:  # The sole takes the leg's weight.
            shank = [*shank[:-2], (1.0, 0.045, 0.9, 0), (1.25, 0.04, 0, 0)]
        bones += [
            Bone(hip, knee, THIGH[down], (0.1 * scale, 0.07 * scale)),
            Bone(knee, ankle, shank, (0.07 * scale, 0.06 * scale)),
            Bone(shoulder, elbow, UPPER_ARM, (0.1 * scale, 0.05 * scale)),
            Bone(elbow, wrist, FOREARM, (0.05 * scale, 0.05 * scale)),
        ]
    return bones


def _sitting_bones(pose: JointAngles, size_m: Pair) -> list[Bone]:
    seat = np.array([size_m[1] / 2 + pose.shift_m[0], size_m[0] / 2 + pose.shift_m[1], 0])
    heading = 90 * np.sign(pose.shift_m[0]) if abs(pose.shift_m[0]) > size_m[1] / 4 else 0
    hips = [seat + 0.08 * _direction(heading + 90 * out, 0) for _, out in SIDES]
    return [Bone(hip, hip + 0.38 * _direction(heading, 0), SEAT, (0, 0)) for hip in hips]


def _press(bone: Bone, x: Floats, y: Floats, build: Build, rng: np.random.Generator) -> Floats:
    """One part's pressure: a dome across the bone, fading where the bone is lifted."""
    stations, widths, pressures, shifts = np.array(bone.sections, dtype=float).T
    stations = stations + np.clip(rng.normal(0, build.quirk / 8, stations.size), -0.04, 0.04)
    widths = widths * build.girth * build.height_m / 1.7 * np.exp(rng.normal(0, build.quirk / 3, widths.size))
    pressures = pressures * np.exp(rng.normal(0, build.quirk, pressures.size) + rng.normal(0, build.quirk))
    dx, dy, _ = bone.end - bone.start
    length = max(float(np.hypot(dx, dy)), 0.05)
    along = ((x - bone.start[0]) * dx + (y - bone.start[1]) * dy) / length**2
    aside = ((y - bone.start[1]) * dx - (x - bone.start[0]) * dy) / length
    aside -= bone.front * np.interp(along, stations, shifts)
    share = np.clip(along, 0, 1)
    lift = (1 - share) * (bone.start[2] - bone.rest_m[0]) + share * (bone.end[2] - bone.rest_m[1] + bone.tilt * aside)
    dome = np.clip(1 - (aside / np.interp(along, stations, widths)) ** 2, 0, None) ** 0.7
    return dome * np.interp(along, stations, pressures, left=0, right=0) * np.clip(1 - lift / SINK_M, 0, 1.2)
