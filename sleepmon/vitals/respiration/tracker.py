"""A reading each second, and the breaths behind it, from any sensor's breathing signal."""

from math import inf

from sleepmon.model import SETTLE_S, SILENT_S, Breath, BreathingReading, BreathingState
from sleepmon.samples import Signals
from sleepmon.vitals.respiration.baseline import JOLT, Baseline
from sleepmon.vitals.respiration.context import LEAST_QUALITY, Context
from sleepmon.vitals.respiration.detector import NOISY, Candidate, Window
from sleepmon.vitals.respiration.measures import Measures, cardiac_amplitude, measure
from sleepmon.vitals.respiration.model import BreathModel, LogOdds, load_model
from sleepmon.vitals.respiration.rate import BreathingRate
from sleepmon.vitals.respiration.settings import BreathingSettings
from sleepmon.vitals.respiration.stability import POINTS, Stability
from sleepmon.vitals.respiration.trace import GRID_HZ, Trace, Traces

MOVING_S = 1.5
"""A movement shows for this long after its last sample, which may arrive that late."""
WINDOW_PERIODS = 11
"""The detector looks back this far, which covers the longest measure of periodicity."""
ALIKE = 1.7
"""Candidates whose amplitudes and intervals are within this factor of each other belong to one run."""
SURE = 2.0
"""A breath teaches the baseline if it has a rhythm, or these log-odds."""
FIRST_LOG_ODDS = -1.0
"""A rhythm this clear starts a baseline. While that is on trial, it takes log-odds over 0 to show a rate."""
RATE_LOG_ODDS, RATE_HOLD_S = -3.5, 60.0
"""A run of breaths has a rate once it has shown this much of a rhythm, and keeps it for this long without."""
EXHALE_S = 3.0
"""A breath ends within this time of its peak. A longer fall is the signal settling."""
CARDIAC_S = 8
"""The heartbeat is measured over this long."""


class BreathTracker:
    """Streaming and causal: a reading rests on samples up to its own time alone, however they are cut into blocks."""

    def __init__(self, settings: BreathingSettings, model: BreathModel | None = None) -> None:
        self._settings, self._model = settings, model or load_model()
        self._context, self._traces = Context(), Traces()
        self._unread: list[Signals] = []
        self._second = 0
        self._trace: Trace | None = None
        self._last_s = self._sure_s = self._exhaled_s = self._moved_s = -inf
        """The peak and the end of the last breath, and the last large movement."""
        self._interval_s = inf
        self._searched_s = self._cardiac_s = 0.0
        self.relearn()

    def relearn(self) -> None:
        """Forget the baseline, and look for breathing from now on as at the start."""
        self._baseline, self._stability = Baseline(self._settings), Stability(self._settings.unstable_distance)
        self._clarity = 0.0
        self._still_s = float(self._second)
        """The signal before this time is of no use."""
        self._interrupt(self._still_s)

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
            self._traces.feed(self._unread)
            self._unread.clear()
        for self._second in range(self._second + 1, int(until_s) + 1):  # noqa: B020
            readings.append(self._reading(*self._step(self._second, breaths)))
        self._context.forget(self._second)
        return readings, breaths

    def _step(self, now_s: int, breaths: list[Breath]) -> tuple[BreathingState, float | None]:
        """Add this second's breaths, and give the state and the rate."""
        trace, rescaled = self._traces.at(now_s)
        if rescaled:
            self._baseline.forget_scale()
        if trace is not self._trace:
            self._trace = trace
            self._interrupt(now_s)
        if (moved_s := self._context.movements.last(now_s)) > self._moved_s:
            self._moved_s = self._still_s = moved_s
            self._baseline.note_movement()
            self._interrupt(moved_s)
        if now_s - self._context.empty_since_s(now_s) >= SETTLE_S:
            self._last_s = -inf
            self.relearn()
        if now_s - moved_s < MOVING_S:
            return "movement", None
        if trace is None:
            return "no_signal" if now_s >= SILENT_S else "searching", None
        # Once a breath is found, the next is not looked for until it is nearly due.
        if now_s >= self._last_s + min(1.35 * self._baseline.period_s, self._settings.pause_s / 2 + 1):
            breaths += self._search(trace, now_s)
        return self._state(now_s)

    def _interrupt(self, time_s: float) -> None:
        """End the run of breaths."""
        self._interrupted_s, self._run_s, self._proven_s = time_s, -inf, -inf
        self._rate, self._unstable = BreathingRate(), False

    def _search(self, trace: Trace, now_s: int) -> list[Breath]:
        """Judge each candidate that is new since the last search, or whose fall may have gone on since."""
        baseline, since_s, self._searched_s = self._baseline, self._searched_s, now_s
        first, samples = trace.between(max(now_s - WINDOW_PERIODS * baseline.period_s, self._still_s), now_s)
        if samples.shape[1] < max(baseline.period_s / 2, 1) * GRID_HZ:
            return []
        window = Window(first, samples, baseline.period_s, 60 / self._settings.max_rate, baseline.amplitude or inf)
        if not baseline.amplitude:
            self._follow_heart(window, now_s)
        if window.extent > JOLT * baseline.amplitude:
            baseline.note_jolt()
        breaths = []
        for n in window.between(self._last_s, since_s - baseline.period_s / 2):
            breaths += self._judge(window, n, now_s)
        self._follow_heart(window, now_s)
        self._exhaled_s = max(self._exhaled_s, min(window.exhaled_s(self._last_s), self._last_s + EXHALE_S))
        if breaths and baseline.amplitude and window.raw.size >= POINTS:
            self._unstable = self._stability.is_unstable(window.raw[-POINTS:], baseline.amplitude)
        return breaths

    def _follow_heart(self, window: Window, now_s: int) -> None:
        """The heartbeat is measured now and then, but not late in a pause, when it may have slowed to any rate."""
        paused_s = now_s - max(self._last_s, self._interrupted_s)
        if now_s >= self._cardiac_s and paused_s <= 2 * CARDIAC_S:
            above_hz = max(self._settings.max_rate / 60, ALIKE / min(self._baseline.period_s, self._interval_s))
            self._baseline.cardiac = cardiac_amplitude(window.raw[-CARDIAC_S * GRID_HZ :], above_hz)
            self._cardiac_s = now_s + (CARDIAC_S if window.raw.size >= CARDIAC_S * GRID_HZ else 0)

    def _judge(self, window: Window, n: int, now_s: int) -> list[Breath]:
        baseline, candidate = self._baseline, window.candidate(n)
        peak_s = window.time_s(candidate.peak)
        twitch = self._context.twitches.last(peak_s + 0.5) >= window.time_s(candidate.start) - 0.5
        waited_s = now_s - max(self._sure_s, self._interrupted_s)
        measures = measure(window, n, baseline, waited_s)
        if self._context.quality(now_s) < LEAST_QUALITY:
            measures = measures._replace(periodicity=[0.0], steadiness=0.0)
        if measures.paradox or not baseline.believes(window.median_amplitude(candidate, 1), measures.period_s, waited_s):
            return []
        odds = self._model.judge(peak_s, measures)
        # Size is no evidence without a baseline, nor while something else is moving.
        log_odds = odds.breath if baseline.amplitude and not twitch else odds.rhythm - FIRST_LOG_ODDS
        if log_odds <= 0:
            return []
        sure = log_odds > SURE or odds.rhythm > 0 or not baseline.amplitude
        breaths = [self._count(window, each, measures, sure) for each in self._run_up_to(window, n, measures, odds)]
        baseline.weigh(odds.rhythm)
        if not baseline.amplitude:
            self._interrupt(self._interrupted_s)
        elif odds.rhythm > (0 if baseline.on_trial else RATE_LOG_ODDS):
            self._proven_s = now_s
        self._clarity += (measures.snr**2 / (measures.snr**2 + NOISY) - self._clarity) / (4 if self._clarity else 1)
        return breaths

    def _run_up_to(self, window: Window, n: int, measures: Measures, odds: LogOdds) -> list[Candidate]:
        """A breath, and before it the candidates in doubt that its rhythm bears out."""
        run = [window.candidate(n)]
        for earlier in map(window.candidate, range(n - 1, -1, -1) if odds.rhythm > RATE_LOG_ODDS else ()):
            interval = (run[-1].peak - earlier.peak) / GRID_HZ / measures.period_s
            alike = 1 / ALIKE < interval < ALIKE and ALIKE**-2 < earlier.amplitude / run[0].amplitude < ALIKE**2
            if not (alike and window.time_s(earlier.start) > self._last_s):
                break
            run.append(earlier)
        return run[::-1]

    def _count(self, window: Window, candidate: Candidate, measures: Measures, sure: bool) -> Breath:
        time_s = self._last_s = window.peak_s(candidate)
        interval_s, self._run_s = time_s - self._run_s, time_s
        in_run = interval_s <= max(
            self._longest_interval_s, ALIKE * measures.period_s * (measures.periodicity[0] > 0.8)
        )
        if in_run:
            self._rate.add(interval_s)
        else:
            self._rate, self._proven_s = BreathingRate(), -inf
        self._interval_s = interval_s
        if sure:
            self._sure_s = time_s
            self._baseline.learn(candidate.amplitude, measures.effort, interval_s if in_run else None)
        return Breath(time_s, interval_s if in_run else self._baseline.period_s, window.volume(candidate))

    @property
    def _longest_interval_s(self) -> float:
        """Breaths further apart have a pause between them."""
        return max(self._settings.pause_s, ALIKE * self._baseline.period_s)

    def _state(self, now_s: int) -> tuple[BreathingState, float | None]:
        settings, since_s = self._settings, now_s - self._run_s
        if since_s == inf:
            return "searching", None
        if since_s > self._longest_interval_s:
            # The pause began when the last breath had been let out.
            return "apnea" if since_s > settings.pause_s + self._baseline.period_s / 2 else "unstable", None
        rate = self._rate.rate if now_s - self._proven_s < RATE_HOLD_S else None
        odd_rate = rate is not None and not settings.normal_min_rate <= rate <= settings.normal_max_rate
        return "unstable" if self._unstable or odd_rate else "breathing", rate

    def _reading(self, state: BreathingState, rate: float | None) -> BreathingReading:
        seeing = state not in ("searching", "movement", "no_signal")
        return BreathingReading(
            float(self._second),
            state,
            rate,
            self._context.quality(self._second) * self._clarity if seeing else 0.0,
            self._last_s if self._last_s > -inf else None,
            self._moved_s if self._moved_s > -inf else None,
            self._baseline.amplitude or None,
            self._baseline.period_s,
            self._baseline.faded,
            self._exhaled_s if self._last_s > -inf else None,
        )
