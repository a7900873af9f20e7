"""Stray timestamps in a file: those that the samples on both sides contradict."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sleepmon.core.samples import Floats

NEIGHBOURS = 9
"""A timestamp is judged by the medians of this many before it and after it, so up to four in a row may be wrong."""
_LONE_STEPS = 50
_LONE_S = 10.0


def lone_gap_s(step_s: float) -> float:
    """How far a few stamps at the very start or end must lie from the rest to be strays, given the usual step."""
    return max(_LONE_S, _LONE_STEPS * step_s)


def find_strays(stamps: Floats, lone_gap: float) -> NDArray[np.bool_]:
    """Which stamps do not lie between those before and those after them. `lone_gap` is in the stamps' unit.

    A gap or a step back that the following stamps keep to makes no stray, and a list too short to judge by has none.
    """
    steps = np.diff(stamps)
    if len(stamps) <= NEIGHBOURS or (steps.min() >= 0 and steps.max() * NEIGHBOURS <= lone_gap):
        return np.zeros(len(stamps), np.bool_)
    padded = np.pad(stamps, NEIGHBOURS, constant_values=(-np.inf, np.inf))
    medians = np.sort(sliding_window_view(padded, NEIGHBOURS))[:, NEIGHBOURS // 2]
    before, after = medians[: len(stamps)], medians[NEIGHBOURS + 1 :]
    before = np.where(np.isinf(before), after - lone_gap, before)
    after = np.where(np.isinf(after), before + lone_gap, after)
    return (before <= after) & ((stamps < before) | (stamps > after))
