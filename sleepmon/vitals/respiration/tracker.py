"""A reading each second, and the breaths behind it, from any sensor's breathing signal."""

from math import inf

from sleepmon.core.model import SILENT_S, Breath, BreathingReading, BreathingState
from sleepmon.core.samples import Signals
from sleepmon.core.settings.breathing import BreathingSettings
from sleepmon.vitals.respiration.context import Context
from sleepmon.vitals.respiration.counter import BreathCounter
from sleepmon.vitals.respiration.model import BreathModel, load_model
from sleepmon.vitals.respiration.trace import Trace, Traces

MOVING_S = 1.5
"""A movement shows for this long after its last sample, which may arrive that late."""


class BreathTracker:
    """Streaming and causal: a reading rests on samples up to its own time alone, however they are cut into blocks."""

    def __init__(self, settings: BreathingSettings, model: BreathModel | None = None, *, worn: bool = True) -> None:
        self._settings, self._model = settings, model or load_model()
        self._context, self._traces = Context(worn=worn), Traces()
        self._unread: list[Signals] = []
        self._trace: Trace | None = None
        self._second, self._moved_s = 0, -inf
        self.relearn()

    def relearn(self) -> None:
        """Forget the baseline, and look for breathing from now on as at the start."""
        self._counter = BreathCounter(self._settings, self._model, self._context, self._second)

    def feed(self, signals: Signals) -> None:
        """Take the sensor's next stretch."""
        self._context.forget(self._second)
        self._context.note(signals)
        if "breathing" in signals.channels:
            self._unread.append(signals)

    def advance(self, until_s: float) -> tuple[list[BreathingReading], list[Breath]]:
        """A reading for each whole second up to this time not given yet, and the breaths that became final by then."""
        readings: list[BreathingReading] = []
        breaths: list[Breath] = []
        if self._unread and until_s >= self._second + 1:
            self._traces.feed(self._unread)
            self._unread.clear()
        while self._second + 1 <= until_s:
            self._second += 1
            readings.append(self._step(self._second, breaths))
        return readings, breaths

    def _step(self, now_s: int, breaths: list[Breath]) -> BreathingReading:
        """Add this second's breaths, and give its reading."""
        counter, (trace, rescaled) = self._counter, self._traces.at(now_s)
        if trace is not self._trace:
            self._trace = trace
            counter.note_new_trace(now_s, rescaled=rescaled)
        if (moved_s := self._context.movements.last(now_s)) > self._moved_s:
            self._moved_s = moved_s
            counter.note_movement(moved_s)
        if now_s - moved_s < MOVING_S:
            return self._reading("movement")
        if trace is None:
            return self._reading("no_signal" if now_s >= SILENT_S else "searching")
        breaths += counter.count(trace, now_s)
        return self._judged_reading(now_s)

    def _judged_reading(self, now_s: int) -> BreathingReading:
        settings, counter, since_s = self._settings, self._counter, now_s - self._counter.run.last_s
        if since_s == inf:
            return self._reading("searching")
        trust = self._context.quality(now_s)
        if since_s > counter.baseline.longest_interval_s:
            # The pause began when the last breath had been let out.
            stopped = since_s > settings.pause_s + counter.baseline.period_s / 2
            return self._reading("apnea" if stopped else "unstable", None, trust)
        rate = counter.run.rate(now_s) if trust > 0 else None
        odd_rate = rate is not None and not settings.normal_min_rate <= rate <= settings.normal_max_rate
        return self._reading("unstable" if counter.run.unstable or odd_rate else "breathing", rate, trust)

    def _reading(self, state: BreathingState, rate: float | None = None, trust: float = 0.0) -> BreathingReading:
        """`trust` is the sensor's own quality."""
        counter, baseline = self._counter, self._counter.baseline
        breathed = counter.last_s > -inf
        moved_s = counter.artifact_s if counter.artifact_s > self._moved_s else self._moved_s
        return BreathingReading(
            float(self._second),
            state,
            rate,
            trust * counter.clarity,
            counter.last_s if breathed else None,
            moved_s if moved_s > -inf else None,
            baseline.amplitude or None,
            baseline.period_s,
            baseline.faded,
            counter.exhaled_s if breathed else None,
        )
