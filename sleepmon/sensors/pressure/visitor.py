"""Finds the patches under a visitor or a pet, whose breathing and heartbeat must not pass for the sleeper's."""

import numpy as np

from sleepmon.core.samples import Floats

ADDED_SHARE = 0.05
"""A visitor adds at least this share of the sleeper's weight, which is about a cat."""
SHARED_PATCH = 0.15
"""A patch is shared once the visitor adds this share of the sleeper's load on it."""
FRINGE = 0.005
"""They must also add this share of their own heaviest patch, which is well above the noise."""
STAYED_SHARE = 0.8
"""This share of the sleeper's imprint must still be there. With less, it is the sleeper who has moved."""
CLEAR_SHARE = 0.4
"""This share of the sleeper's load must lie clear of the visitor."""


class VisitorDetector:
    """A visitor is weight that is added beside a sleeper whose own imprint has stayed where it was."""

    def __init__(self) -> None:
        self.clear: Floats | None = None
        """1 for each patch that is the sleeper's alone, and 0 for the rest. None without a visitor."""
        self._own: Floats | None = None

    def add(self, load: Floats) -> None:
        """Take the patches of a settled load."""
        self.clear = None if self._own is None or not self._own.any() else _clear_patches(self._own, load)
        if self.clear is None:
            self._own = load


def _clear_patches(own: Floats, load: Floats) -> Floats | None:
    if load.sum() < (1 + ADDED_SHARE) * own.sum() or np.minimum(own, load).sum() < STAYED_SHARE * own.sum():
        return None
    heavy = own >= own.mean()
    own = own * np.percentile(load[heavy] / own[heavy], 30)  # Creep goes on during a long visit.
    added = np.maximum(load - own, 0)
    clear = added <= SHARED_PATCH * own + FRINGE * added.max()
    if added @ ~clear < ADDED_SHARE * own.sum() or own @ clear < CLEAR_SHARE * own.sum():
        return None
    return clear.astype(np.float64)
