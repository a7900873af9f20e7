"""The power of a few sinusoids in many short series at once."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from sleepmon.core.samples import Floats


def sinusoid_power(columns: NDArray[np.float32], cycles: Floats, chirp: float = 0.0) -> NDArray[np.float32]:
    """The mean square of the sinusoid that makes so many cycles over each column. There is a row for each number.

    It is the periodogram with no window, at frequencies that need not be whole cycles. Means must be removed first.
    With a `chirp`, the frequency starts that share above its mean, and ends as far below it.
    """
    parts = np.square(_basis(len(columns), tuple(cycles.tolist()), chirp) @ columns)
    return parts[: cycles.size] + parts[cycles.size :]


@lru_cache(maxsize=64)
def _basis(length: int, cycles: tuple[float, ...], chirp: float) -> NDArray[np.float32]:
    along = np.arange(length) / length
    phases = np.outer(cycles, 2 * np.pi * along * (1 + chirp * (1 - along))).astype(np.float32)
    return np.vstack((np.cos(phases), np.sin(phases))) * np.float32(2**0.5 / length)
