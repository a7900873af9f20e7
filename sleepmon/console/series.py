"""The waves and trends that a console has received."""

import math
from array import array

from sleepmon.monitor.protocol import TREND_HISTORY_S, Wave


class Series:
    """The last hour of an evenly sampled series, joined up from snapshots that overlap. NaN is a gap."""

    def __init__(self, first: Wave) -> None:
        self.rate_hz, self.end_s = first.rate_hz, first.end_s
        self.values = array("f")
        self.extend(first)

    @property
    def length_s(self) -> float:
        return len(self.values) / self.rate_hz

    def extend(self, new: Wave) -> None:
        """Add the new part of a wave, with NaN for anything that was missed."""
        if new.rate_hz != self.rate_hz or new.end_s < self.end_s:
            del self.values[:]
        capacity = round(new.rate_hz * TREND_HISTORY_S)
        missed = round(min((new.end_s - self.end_s) * new.rate_hz, capacity)) - len(new.values)
        if missed < 0:
            del self.values[missed:]
        elif self.values:
            self.values.extend([math.nan] * missed)
        self.values.extend([math.nan if value is None else value for value in new.values])
        del self.values[:-capacity]
        self.rate_hz, self.end_s = new.rate_hz, new.end_s

    def latest(self, count: int, span_s: float) -> list[float]:
        """Resample the last `span_s` to `count` values, at fixed times so that a plot scrolls without shimmering."""
        step_s, values = span_s / max(count, 1), self.values
        last, newest = math.floor(self.end_s / step_s + 1e-6), len(values) - 1
        result = []
        for n in range(last - count + 1, last + 1):
            index = min(newest - (self.end_s - n * step_s) * self.rate_hz, newest)
            if index < 0:
                result.append(math.nan)
                continue
            left = int(index)
            between = values[left] + (index - left) * (values[min(left + 1, newest)] - values[left])
            result.append(values[round(index)] if math.isnan(between) else between)
        return result
