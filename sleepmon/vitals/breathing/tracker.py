"""A reading each second, and the breaths behind it, from any sensor's breathing signal."""

from collections import deque
from math import inf
from typing import Literal

import numpy as np

from sleepmon.model import Breath, BreathingReading
from sleepmon.samples import Floats, Signals
from sleepmon.vitals.breathing.context import Context
from sleepmon.vitals.breathing.counter import Counter
from sleepmon.vitals.breathing.settings import BreathingSettings
from sleepmon.vitals.breathing.trace import BREATHING, GAP_S, TIME, Trace

BreathingState = Literal["searching", "breathing", "unstable", "apnea", "movement", "no_signal"]

MOVING_S = 1.5
"""A movement shows for this long after its last sample, which may arrive that late."""
TIDY_EVERY_S = 30


class BreathTracker:
    """Streaming and causal: a reading rests on samples up to its own time alone, however they are cut into blocks."""

    def __init__(self, settings: BreathingSettings) -> None:
        self._settings = settings
        self._context = Context()
        self._trace = self._filling = Trace()
        self._next_traces: deque[tuple[float, Trace]] = deque()
        self._counter = Counter(settings, self._context, self._trace)
        self._unread: list[Signals] = []
        self._second = 0
        self._last_breath_s: float | None = None

    def feed(self, signals: Signals) -> None:
        """Take the sensor's next stretch."""
        self._context.note(signals)
        if "breathing" in signals.channels:
            self._unread.append(signals)

    def advance(self, until_s: float) -> tuple[list[BreathingReading], list[Breath]]:
        """A reading for each whole second up to this time not given yet, and the breaths that became final by then."""
        readings: list[BreathingReading] = []
        breaths: list[Breath] = []
        if self._unread and until_s >= self._second + 1:
            self._read()
        for second in range(self._second + 1, int(until_s) + 1):
            self._second = second
            readings.append(self._step(second, breaths))
            if second % TIDY_EVERY_S == 0:
                self._trace.forget(second)
                self._context.forget(second)
        return readings, breaths

    def _read(self) -> None:
        """Move the unread samples to the trace. A lead-in begins a new trace, which takes over at its time."""
        blocks = [_columns(signals) for signals in self._unread]
        samples = blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=1)
        for lead_in in (lead_in for signals in self._unread for lead_in in signals.lead_ins):
            if lead_in.channel == "breathing" and lead_in.times.size:
                from_s = float(lead_in.times[-1])
                self._append(samples[:, samples[TIME] < from_s])
                samples = samples[:, samples[TIME] > from_s]
                self._filling = Trace()
                self._next_traces.append((from_s, self._filling))
                self._append(_columns(Signals(lead_in.times, {"breathing": lead_in.values})))
        self._append(samples)
        self._unread.clear()

    def _append(self, samples: Floats) -> None:
        finite = np.isfinite(samples[BREATHING])
        if not finite.all():
            samples = samples[:, finite]
        if samples.size:
            self._filling.append(samples)

    def _step(self, second: int, breaths: list[Breath]) -> BreathingReading:
        context = self._context
        while self._next_traces and self._next_traces[0][0] <= second:
            found_s, self._trace = self._next_traces.popleft()
            self._counter = Counter(self._settings, context, self._trace, found_s)
        empty = context.bed_is_empty(second)
        if empty:
            self._counter = Counter(self._settings, context, self._trace)
            self._counter.interrupt(second, rescaled=True)
            self._last_breath_s = None
        moved_s = context.movements.last(second)
        self._counter.interrupt(moved_s, rescaled=True)
        began_s = self._trace.unbroken_since(second)
        moving = second - moved_s < MOVING_S
        if began_s is None or moving or empty:
            lost = began_s is None and second >= GAP_S
            return self._reading(second, "movement" if moving else "no_signal" if lost else "searching", None, moved_s)
        self._counter.interrupt(began_s, rescaled=False)
        for breath in self._counter.count(second):
            # A lead-in shows again breaths that were counted the old way, perhaps upside down.
            if self._last_breath_s is None or breath.time_s - self._last_breath_s > 0.6 * breath.duration_s:
                self._last_breath_s = breath.time_s
                breaths.append(breath)
        return self._reading(second, *self._judge(second), moved_s)

    def _judge(self, second: int) -> tuple[BreathingState, float | None]:
        """The state and the rate, while there is a signal and the sleeper is still."""
        counter, settings = self._counter, self._settings
        follower = counter.follower
        if follower is None or follower.last_s == -inf:
            return "searching", None
        since_s = second - follower.last_s
        if since_s > follower.longest_interval_s:
            # The pause began when the last breath had been let out.
            return "apnea" if since_s > settings.pause_s + follower.usual.period_s / 2 else "unstable", None
        rate = counter.pace.rate
        odd_rate = rate is not None and not settings.normal_min_rate <= rate <= settings.normal_max_rate
        return "unstable" if counter.unstable or odd_rate else "breathing", rate

    def _reading(self, second: int, state: BreathingState, rate: float | None, moved_s: float) -> BreathingReading:
        follower = self._counter.follower
        seeing = follower is not None and state not in ("searching", "movement", "no_signal")
        return BreathingReading(
            float(second),
            state,
            rate,
            self._context.quality(second) * follower.checks.clarity if follower and seeing else 0.0,
            self._last_breath_s,
            moved_s if moved_s > -inf else None,
            follower.usual.size if follower else None,
        )


def _columns(signals: Signals) -> Floats:
    """A stretch as the rows of a trace."""
    channels = signals.channels
    columns = np.full((4, signals.times.size), np.nan)
    columns[:2] = signals.times, channels["breathing"]
    if "chest" in channels and "abdomen" in channels:
        columns[2:] = channels["chest"], channels["abdomen"]
    return columns
