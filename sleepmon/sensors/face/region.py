"""The circle on the picture in which the pulse is measured."""

from math import hypot
from typing import NamedTuple


class SkinRegion(NamedTuple):
    """Lengths are shares of the picture's longer side, so they hold for a copy of any size."""

    x: float
    y: float
    radius: float

    def overlaps(self, other: "SkinRegion") -> bool:
        """Whether the centre of either lies in the other."""
        return hypot(self.x - other.x, self.y - other.y) < max(self.radius, other.radius)
