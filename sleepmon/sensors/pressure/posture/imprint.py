"""Maps in a form that depends little on the mat: the pressure that a body model leaves, and a measured one to match."""

import numpy as np

from sleepmon.core.samples import Floats

REACH = 0.03
"""A sphere lifted by this share of the person's height presses a quarter as hard."""
FLOOR = 0.04
"""Load under this share of the body's typical pressure is bedding, crosstalk or noise."""


def flatten(load: Floats) -> Floats:
    """The square root of the load over the body's typical pressure, so that gain drops out and limbs count."""
    load = np.clip(np.nan_to_num(load, posinf=0), 0, None)
    load = np.clip(load - np.quantile(load, 0.2), 0, None)
    roots = np.sqrt(load)
    if not roots.any():
        return roots
    typical = (load.sum() / roots.sum()) ** 2
    return np.sqrt(np.clip(load / typical - FLOOR, 0, 4))


def contact(clearance: Floats) -> tuple[Floats, Floats]:
    """How hard spheres press at a clearance (a share of height), and the slope of that.

    It is the inverse square of the distance above the mattress, and an elastic sheet below it.
    """
    nearness = 1 / (1 + np.maximum(clearance, 0) / REACH)
    return nearness**2 - 2 * np.minimum(clearance, 0) / REACH, -2 / REACH * nearness**3


def correlation(one: Floats, other: Floats) -> float:
    """The normalised correlation of two maps; 0 if either is even."""
    one, other = one - one.mean(), other - other.mean()
    return float(np.vdot(one, other) / (np.sqrt(np.vdot(one, one) * np.vdot(other, other)) + 1e-12))


def centres(cells: int, pitch_m: float) -> Floats:
    """The middle of each cell along one side of the mat."""
    return (np.arange(cells) + 0.5) * pitch_m


def sampler(places_m: Floats, cells: int, pitch_m: float, blur_m: float) -> Floats:
    """Weights that read one side of a map at any places, smoothed. Off the mat they fade to nothing."""
    spread = np.hypot(blur_m, 0.4 * pitch_m)
    offsets = (places_m[..., None] - centres(cells, pitch_m)) / spread
    return np.exp(-0.5 * np.minimum(offsets**2, 50)) * pitch_m / (spread * np.sqrt(2 * np.pi))
