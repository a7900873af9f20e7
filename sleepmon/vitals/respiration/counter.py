"""Counting one sleeper's breaths: the detector proposes, the baseline may refuse, and the model decides."""

from math import inf, log, nan

from msgspec.structs import replace

from sleepmon.core.model import Breath
from sleepmon.core.settings.breathing import BreathingSettings
from sleepmon.vitals.respiration.baseline import ALIKE, Baseline
from sleepmon.vitals.respiration.context import MIN_QUALITY, Context
from sleepmon.vitals.respiration.detector import NOISY, BreathCandidate, Window
from sleepmon.vitals.respiration.measures import CYCLES, Measures, cardiac_amplitude, measure
from sleepmon.vitals.respiration.model import BreathModel, LogOdds
from sleepmon.vitals.respiration.rate import BreathRun
from sleepmon.vitals.respiration.stability import POINTS, Stability
from sleepmon.vitals.respiration.trace import GRID_HZ, Trace

EXPECTED_S, MAX_TRIALS = 30.0, 20
"""Noise gets one more trial at passing for a breath in each `EXPECTED_S` without a believable one. The odds of a sure
breath are divided by the number of trials (Bonferroni's correction), up to `MAX_TRIALS`."""
UNSURE_S = 100.0
"""Breaths that are only likely count for this long after the last believable one."""
STOPPED_S = 22.0
"""After this long without any breath, only a believable one counts, so that an alarm does not come and go."""
LEAD_IN_LOG_ODDS = 3.0
"""A sensor gives a lead-in only on evidence of its own, so this is added to the log-odds of a rhythm for two periods.
A region that it finds during a pause probably shows something else, so there it is subtracted."""
ARTIFACT_RATIO = 4.0
"""An excursion of this many baseline amplitudes is a motion artifact, even if the sensor reported no movement."""
EXHALE_S = 3.0
"""A breath ends within this time of its peak. A longer fall is the signal settling."""
CARDIAC_S = 8
"""The cardiogenic artifact is measured over this long, and as often."""


class BreathCounter:
    """All that is known of one sleeper on one sensor, from `start_s` on."""

    def __init__(self, settings: BreathingSettings, model: BreathModel, context: Context, start_s: float) -> None:
        self.baseline, self.run = Baseline(settings), BreathRun()
        self.last_s = self.exhaled_s = self.artifact_s = -inf
        """The peak and the end of the last breath, and the last movement that only the signal showed."""
        self.clarity = 0.0
        """From 0 to 1: how far the last few breaths stood above the noise."""
        self._settings, self._model, self._context = settings, model, context
        self._stability = Stability(settings.unstable_distance)
        self._still_s = self._interrupted_s = self._believed_s = self._searched_s = self._cardiac_s = start_s
        self._interval_s, self._lead_in_s = inf, -inf
        self._found_in_pause = False

    def note_new_trace(self, time_s: float, *, rescaled: bool) -> None:
        if rescaled:
            self.baseline.forget_scale()
            self._lead_in_s = time_s
            self._found_in_pause = self._still_s < self.last_s < time_s - self._settings.pause_s
        self.run, self._interrupted_s = BreathRun(), time_s

    def note_movement(self, time_s: float) -> None:
        """The signal up to this time is of no use, and breathing may come back at another size."""
        self.baseline.note_movement()
        self.run, self._interrupted_s, self._still_s = BreathRun(), time_s, time_s
        self._found_in_pause = False

    def count(self, trace: Trace, now_s: int) -> list[Breath]:
        """The breaths that become known at a whole second. None is looked for until the next should have ended."""
        baseline, period_s = self.baseline, self.baseline.period_s
        if now_s < self.last_s + 4 / 3 * period_s and now_s < self.last_s + 0.6 * self._settings.pause_s:
            return []
        first, samples = trace.between(max(now_s - (CYCLES + 3) * period_s, self._still_s), now_s)
        if samples.shape[1] < max(period_s / 2, 1) * GRID_HZ:
            return []
        window = Window(first, samples, period_s, baseline.amplitude or inf, self._settings)
        if not baseline.amplitude:
            self._measure_cardiac(window, now_s)
        elif window.extent > ARTIFACT_RATIO * baseline.amplitude:
            baseline.note_artifact()
            self._believed_s = now_s
        # A candidate is judged again for as long as its fall goes on.
        fresh, self._searched_s = window.between(self.last_s, self._searched_s - period_s / 2), now_s
        breaths = [breath for n in fresh for breath in self._judge(window, n, now_s)]
        self._measure_cardiac(window, now_s)
        self.exhaled_s = max(self.exhaled_s, min(window.exhaled_s(self.last_s), self.last_s + EXHALE_S))
        if breaths and baseline.amplitude and window.raw.size >= POINTS:
            self.run.unstable = self._stability.is_unstable(window.raw[-POINTS:], baseline.amplitude)
        return breaths

    def _measure_cardiac(self, window: Window, now_s: int) -> None:
        """Measure the cardiogenic artifact: every `CARDIAC_S` during breathing, and every second early in a pause.

        Later in a pause the value is held, because the heart may have slowed to the rate of breathing.
        """
        paused_s = now_s - max(self.last_s, self._interrupted_s, self._believed_s - CARDIAC_S)
        if paused_s <= 2 * CARDIAC_S and (now_s >= self._cardiac_s or paused_s > CARDIAC_S):
            above_hz = max(self._settings.max_rate / 60, ALIKE / min(self.baseline.period_s, self._interval_s))
            self.baseline.cardiac = cardiac_amplitude(window.raw[-CARDIAC_S * GRID_HZ :], above_hz)
            self._cardiac_s = now_s + CARDIAC_S * (window.raw.size >= CARDIAC_S * GRID_HZ)

    def _judge(self, window: Window, n: int, now_s: int) -> list[Breath]:
        """A likely breath holds off the alarm for a time. If it is also full or sure it is believable: it ends an alarm
        and teaches the baseline. Only a sure one supports a rate."""
        baseline, candidate = self.baseline, window.candidate(n)
        waited_s = now_s - max(self._believed_s, self._interrupted_s)
        measures = measure(window, n, baseline, waited_s, worn=self._context.worn)
        if self._context.quality(now_s) < MIN_QUALITY:
            measures = replace(measures, periodicity=[0.0], steadiness=0.0)
        amplitudes = window.median_amplitude(candidate, 1), candidate.amplitude
        if measures.paradox or measures.is_spike or not baseline.is_plausible(*amplitudes, measures.period_s, waited_s):
            return []
        odds = self._log_odds(window, candidate, measures, now_s)
        sure = min(odds.likely, odds.sure) > 0
        believable = sure or measures.is_full
        stopped = window.time_s(candidate.peak) - max(self.last_s, self._interrupted_s) > STOPPED_S
        if odds.likely <= 0 or (not believable and (stopped or waited_s > UNSURE_S)):
            return []
        if odds.rhythm <= 0:
            # Without a rhythm the belts may be showing a movement, which must not become the baseline effort.
            measures = replace(measures, effort=nan)
        period_s = measures.period_s if odds.rhythm > 0 else baseline.period_s
        in_doubt = self._alike_before(window, n, period_s) if sure else []
        breaths = [self._accept(window, each, measures, teaches=believable) for each in (*in_doubt, candidate)]
        if believable:
            self._believed_s = self.last_s
        if baseline.add_evidence(odds.rhythm) and sure:
            self.run.supported_s = now_s
        if not baseline.amplitude:
            self.run = BreathRun()
        self.clarity += (1 / (1 + NOISY / measures.snr**2) - self.clarity) / (4 if self.clarity else 1)
        return breaths

    def _log_odds(self, window: Window, candidate: BreathCandidate, measures: Measures, now_s: int) -> LogOdds:
        """The model's answer, corrected for the trials that noise has had. It also notes a motion artifact."""
        peak_s = window.time_s(candidate.peak)
        rhythm, likely, sure = self._model.judge(peak_s, measures)
        if self._found_in_pause:
            rhythm -= LEAD_IN_LOG_ODDS * (not self.baseline.amplitude)
        elif now_s < self._lead_in_s + 2 * self.baseline.period_s:
            rhythm += LEAD_IN_LOG_ODDS
        penalty = log(min(max(measures.waited_s / EXPECTED_S, 1), MAX_TRIALS))
        by_rhythm = LogOdds(rhythm, rhythm - penalty, rhythm - penalty)
        if self._context.twitched(window.time_s(candidate.start), peak_s):
            return by_rhythm  # Size is no evidence while something else moves.
        if not self.baseline.amplitude:
            # On a worn sensor, clear excursions with no rhythm yet mean that the sleeper has not settled.
            if measures.worn and by_rhythm.sure <= 0 < likely - 1:
                self.artifact_s = peak_s
            return by_rhythm
        # A large breath in the airflow is no artifact, since obstructions end with one.
        too_large = measures.size > (
            ARTIFACT_RATIO / 2 if likely <= 0 else inf if measures.effort > 0 else ARTIFACT_RATIO
        )
        if too_large and measures.snr > NOISY / 2:
            self.artifact_s = peak_s
        return LogOdds(rhythm, likely, sure - penalty)

    def _alike_before(self, window: Window, n: int, period_s: float) -> list[BreathCandidate]:
        """The uncounted candidates that lead up to number `n` with its size, and about this period apart."""
        run = [window.candidate(n)]
        while (n := n - 1) >= 0 and window.start_s(n) > self.last_s:
            earlier = window.candidate(n)
            periods, size = (run[0].peak - earlier.peak) / GRID_HZ / period_s, earlier.amplitude / run[-1].amplitude
            if not (1 / ALIKE < periods < ALIKE and ALIKE**-2 < size < ALIKE**2):
                break
            run.insert(0, earlier)
        return run[:-1]

    def _accept(self, window: Window, candidate: BreathCandidate, measures: Measures, *, teaches: bool) -> Breath:
        baseline, time_s = self.baseline, window.peak_s(candidate)
        interval_s = self._interval_s = time_s - self.run.last_s
        # Long intervals that repeat at one length are not pauses, but slow breathing.
        slowed = interval_s < ALIKE * measures.period_s and measures.periodicity[0] > 0.8
        paused = interval_s > baseline.longest_interval_s and not slowed
        if slowed and baseline.longest_interval_s < interval_s < 60 / self._settings.min_rate:
            baseline.forget_period()
        if paused:
            self.run = BreathRun()
        baseline.note_breath(time_s)
        if teaches:
            baseline.learn(candidate.amplitude, measures.effort, None if paused else interval_s)
        self.run.add(time_s)
        self.last_s = time_s
        return Breath(time_s, baseline.period_s if paused else interval_s, window.volume(candidate))
