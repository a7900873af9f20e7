"""Running averages of a stream."""

from typing import TypeVar

from sleepmon.core.samples import Float32s, Floats

Value = TypeVar("Value", float, Floats, Float32s)


def exponential_average(mean: Value, value: Value, step_s: float, time_constant_s: float) -> Value:
    """The mean after one step of a first-order low-pass filter. A step of a time constant or more gives the value."""
    return mean + (value - mean) * float(min(step_s / time_constant_s, 1))
