"""Running averages of a stream."""

from typing import TypeVar

from sleepmon.core.samples import Float32s, Floats

Value = TypeVar("Value", float, Floats, Float32s)


def exponential_average(mean: Value, value: Value, step_s: float, time_constant_s: float) -> Value:
    """The mean after one step of a first-order low-pass filter. A step of a time constant or more gives the value."""
    return mean + (value - mean) * float(min(step_s / time_constant_s, 1))


def clipped_average(mean: float, value: float, share: float, most_ratio: float) -> float:
    """The mean after moving by a share toward a value, which counts as at most `most_ratio` times the mean.

    It follows a typical size without being set by one outlier. A mean of 0 is not yet known, and gives the value.
    """
    return mean + share * (min(value, most_ratio * mean) - mean) if mean else value
