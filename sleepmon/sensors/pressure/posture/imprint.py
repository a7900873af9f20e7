"""Normalises and resamples pressure maps, and models contact, so that a body model can be compared with any mat."""

import numpy as np

from sleepmon.core.samples import Floats

CONTACT_RANGE = 0.03
"""A sphere lifted by this share of the person's height presses a quarter as hard."""
FLOOR_SHARE = 0.04
"""Load under this share of the body's typical pressure is bedding, crosstalk or noise."""


def normalise_load(load: Floats) -> Floats:
    """The square root of the load over the body's typical pressure, so that gain drops out and limbs count."""
    load = np.clip(np.nan_to_num(load, posinf=0), 0, None)
    load = np.clip(load - np.quantile(load, 0.2), 0, None)
    roots = np.sqrt(load)
    if not roots.any():
        return roots
    typical = (load.sum() / roots.sum()) ** 2
    return np.sqrt(np.clip(load / typical - FLOOR_SHARE, 0, 4))


def contact(clearance: Floats) -> tuple[Floats, Floats]:
    """How hard each sphere presses at a clearance, given as a share of height, and the derivative of that.

    The pressure falls with the inverse square of the distance above the mattress, and rises linearly below it.
    """
    nearness = 1 / (1 + np.maximum(clearance, 0) / CONTACT_RANGE)
    return nearness**2 - 2 * np.minimum(clearance, 0) / CONTACT_RANGE, -2 / CONTACT_RANGE * nearness**3


def centres(cells: int, pitch_m: float) -> Floats:
    """The middle of each cell along one side of the mat."""
    return (np.arange(cells) + 0.5) * pitch_m


def resampling_weights(places_m: Floats, cells: int, pitch_m: float, blur_m: float) -> Floats:
    """Gaussian weights that resample one axis of a map at any positions. They fall to zero off the mat."""
    spread = np.hypot(blur_m, 0.4 * pitch_m)
    offsets = (places_m[..., None] - centres(cells, pitch_m)) / spread
    return np.exp(-0.5 * np.minimum(offsets**2, 50)) * pitch_m / (spread * np.sqrt(2 * np.pi))
