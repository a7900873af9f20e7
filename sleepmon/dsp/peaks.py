"""The peaks and troughs of a wave."""

from bisect import bisect_left

import numpy as np

from sleepmon.core.samples import Floats


def turning_points(values: Floats, hysteresis: float) -> list[int]:
    """The indices of alternate troughs and peaks that differ by more than `hysteresis`.

    The last is the extreme that the wave has reached since the turn before it, and may yet be passed.
    """
    rising = values[1:] > values[:-1]
    extremes = ((rising[1:] != rising[:-1]).nonzero()[0] + 1).tolist()
    turns: list[int] = []
    low = high = direction = 0
    lowest = highest = values.item(0)
    for index in (*extremes, values.size - 1):
        value = values.item(index)
        if value < lowest:
            low, lowest = index, value
        if value > highest:
            high, highest = index, value
        if direction <= 0 and value - lowest > hysteresis:
            turns.append(low)
            direction, high, highest = 1, index, value
        elif direction >= 0 and highest - value > hysteresis:
            turns.append(high)
            direction, low, lowest = -1, index, value
    return [*turns, high if direction > 0 else low]


def peak_to_peak(values: Floats) -> float:
    """The highest value less the lowest. On a short wave it costs a quarter of `np.ptp`."""
    return values.item(values.argmax()) - values.item(values.argmin())


def span_above(values: Floats, peak: int, level: float) -> tuple[float, float]:
    """The fractional indices at which the wave crosses a level on either side of a peak, or else its ends."""
    below = (values <= level).nonzero()[0].tolist()
    after = bisect_left(below, peak)
    left, right = 0.0, values.size - 1.0
    if after:
        at = below[after - 1]
        left = at + (level - values.item(at)) / (values.item(at + 1) - values.item(at))
    if after < len(below):
        at = below[after]
        right = at - (level - values.item(at)) / (values.item(at - 1) - values.item(at))
    return left, right


def vertex(before: float, at: float, after: float) -> float:
    """How far past the middle of three samples, which is the highest, the parabola through them has its top."""
    return (after - before) / (2 * (2 * at - after - before))


def local_maxima(values: Floats, half_width: int) -> list[float]:
    """The fractional indices of the peaks above 0 that are the highest within `half_width` samples on either side."""
    levels, middle = values.tolist(), values[1:-1]
    return [
        index + vertex(*levels[index - 1 : index + 2])
        for index in (np.flatnonzero((middle > values[:-2]) & (middle >= values[2:]) & (middle > 0)) + 1).tolist()
        if levels[index] >= max(levels[max(index - half_width, 0) : index + half_width + 1])
    ]
