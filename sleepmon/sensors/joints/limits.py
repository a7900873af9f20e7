"""The joints' ranges of motion. A mat senses only what touches it, so without them a lifted limb could be anywhere."""

from functools import cache
from typing import NamedTuple

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.sensors.pressure.posture.skeleton import RODS, Down

HEADING, RISE = 0, 1
Range = tuple[int, str, str, float, float]
"""The angle, its rod, the rod that it is relative to (empty for the bed), and its limits in degrees."""

ALWAYS: list[Range] = [
    (HEADING, "skull", "trunk", -30, 20),
    (HEADING, "hips", "trunk", -98, -82),
    (HEADING, "shoulders", "trunk", -96, -84),
    (RISE, "skull", "trunk", -10, 8),
    (RISE, "trunk", "", -4, 70),
]
ON_SIDE: list[Range] = [
    (RISE, "hips", "", -100, -70),
    (RISE, "shoulders", "", -100, -70),
    (HEADING, "thigh_a", "trunk", -190, -60),
    (HEADING, "thigh_b", "thigh_a", -5, 45),
    (HEADING, "shank_b", "shank_a", -15, 30),
    (RISE, "thigh_a", "", -10, 5),
    (RISE, "thigh_b", "", -22, -8),
    *((RISE, f"shank_{side}", "", -8, 4) for side in "ab"),
    *((HEADING, f"shank_{side}", f"thigh_{side}", -140, 0) for side in "ab"),
    *((HEADING, f"arm_{side}", "", -20, 170) for side in "ab"),
    *((HEADING, f"forearm_{side}", f"arm_{side}", 0, 140) for side in "ab"),
    (RISE, "arm_a", "", -15, 10),
    (RISE, "arm_b", "", -45, -10),
    (RISE, "forearm_a", "", -10, 20),
    (RISE, "forearm_b", "", -45, 0),
]
FLAT: list[Range] = [
    (RISE, "hips", "", -8, 8),
    (RISE, "shoulders", "", -45, 45),
    (HEADING, "thigh_a", "hips", -102, -30),
    (HEADING, "thigh_b", "hips", -150, -78),
    (HEADING, "shank_a", "thigh_a", -12, 5),
    (HEADING, "shank_b", "thigh_b", -5, 12),
    (HEADING, "arm_a", "shoulders", -88, 85),
    (HEADING, "arm_b", "shoulders", -265, -92),
    (HEADING, "forearm_a", "arm_a", -50, 140),
    (HEADING, "forearm_b", "arm_b", -140, 50),
    *((RISE, f"arm_{side}", "", -60, 0) for side in "ab"),
    *((RISE, f"forearm_{side}", "", -15, 15) for side in "ab"),
]
ON_BACK: list[Range] = [
    *((RISE, f"thigh_{side}", "", -10, 70) for side in "ab"),
    *((RISE, f"shank_{side}", f"thigh_{side}", -135, 4) for side in "ab"),
]
ON_FRONT: list[Range] = [
    *((RISE, f"thigh_{side}", "", -12, 5) for side in "ab"),
    *((RISE, f"shank_{side}", f"thigh_{side}", -3, 100) for side in "ab"),
]
RANGES = {"back": ALWAYS + FLAT + ON_BACK, "front": ALWAYS + FLAT + ON_FRONT, "side": ALWAYS + ON_SIDE}


class Limits(NamedTuple):
    bends: Floats
    """The matrix that takes the skeleton's angles, as one vector, to each limited angle."""
    least: Floats
    greatest: Floats

    def excess(self, angles: Floats) -> Floats:
        """How far each limited angle is past its range, in radians."""
        bent = self.bends @ angles
        return bent - np.minimum(np.maximum(bent, self.least), self.greatest)


@cache
def limits(down: Down) -> Limits:
    """The ranges with this side of the body down."""
    bends = np.zeros((len(RANGES[down]), 2, len(RODS)))
    for bend, (angle, rod, other, _, _) in zip(bends, RANGES[down], strict=True):
        bend[angle, RODS.index(rod)] = 1
        if other:
            bend[angle, RODS.index(other)] = -1
    least, greatest = np.radians([limit[3:] for limit in RANGES[down]]).T
    return Limits(bends.reshape(len(bends), -1), least, greatest)
