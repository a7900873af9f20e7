"""Counting one sleeper's breaths: the detector proposes, the baseline may refuse, and the model decides."""

from math import inf

from sleepmon.model import Breath
from sleepmon.vitals.respiration.baseline import ALIKE, Baseline
from sleepmon.vitals.respiration.context import LEAST_QUALITY, Context
from sleepmon.vitals.respiration.detector import NOISY, Candidate, Window
from sleepmon.vitals.respiration.measures import CYCLES, Measures, cardiac_amplitude, measure
from sleepmon.vitals.respiration.model import REPEATS, BreathModel
from sleepmon.vitals.respiration.rate import BreathRun
from sleepmon.vitals.respiration.settings import BreathingSettings
from sleepmon.vitals.respiration.stability import POINTS, Stability
from sleepmon.vitals.respiration.trace import GRID_HZ, Trace

STRONG_RHYTHM, CLEAR_RHYTHM, FAINT_RHYTHM = 1.0, -1.0, -3.5
"""The log-odds of a rhythm that can shrink the baseline at rest, that count whatever the size, and that give breaths
of the usual size their rate."""
VOUCHED = 3.0
"""A sensor gives a lead-in on evidence of its own, which adds this to the log-odds of a rhythm for two periods."""
SURE = 0.6
"""A breath with lower log-odds and no clear rhythm does not count alone at rest, nor end the wait for a sure one."""
TEACHING_SIZE = 0.2
"""A smaller breath teaches the baseline only if it has a rhythm."""
ROOM_SIZE = 0.35
"""The model was fitted on worn sensors. Others feel the room too, so under this size they need a clear rhythm."""
SPIKE = 0.5
"""A candidate with less breadth than this is a spike."""
JOLT = 4.0
"""A swing of this many baselines is a movement, even if the sensor did not call it one."""
EXHALE_S = 3.0
"""A breath ends within this time of its peak. A longer fall is the signal settling."""
CARDIAC_S = 8
"""The heartbeat is measured over this long, and as often."""


class BreathCounter:
    """All that is known of one sleeper on one sensor, from `start_s` on."""

    def __init__(self, settings: BreathingSettings, model: BreathModel, context: Context, start_s: float) -> None:
        self.baseline, self.run = Baseline(settings), BreathRun()
        self.last_s = self.exhaled_s = self.jolted_s = -inf
        """The peak and the end of the last breath, and the last movement that only the signal showed."""
        self.clarity = 0.0
        """From 0 to 1: how far the last few breaths stood above the noise."""
        self._settings, self._model, self._context = settings, model, context
        self._stability = Stability(settings.unstable_distance)
        self._still_s = self._interrupted_s = self._sure_s = self._searched_s = self._cardiac_s = start_s
        self._interval_s, self._unsure_s = inf, (-inf, -inf)

    def note_new_trace(self, time_s: float, *, rescaled: bool) -> None:
        if rescaled:
            self.baseline.forget_scale()
        self.run, self._interrupted_s = BreathRun(), time_s

    def note_movement(self, time_s: float) -> None:
        """The signal up to this time is of no use, and breathing may come back at another size."""
        self.baseline.note_movement()
        self.run, self._interrupted_s, self._still_s = BreathRun(), time_s, time_s

    def count(self, trace: Trace, now_s: int) -> list[Breath]:
        """The breaths that become known at a whole second. None is looked for until the next should have ended."""
        baseline, period_s = self.baseline, self.baseline.period_s
        if now_s < self.last_s + min(4 / 3 * period_s, 0.6 * self._settings.pause_s):
            return []
        first, samples = trace.between(max(now_s - (CYCLES + 3) * period_s, self._still_s), now_s)
        if samples.shape[1] < max(period_s / 2, 1) * GRID_HZ:
            return []
        window = Window(first, samples, period_s, baseline.amplitude or inf, self._settings)
        if not baseline.amplitude:
            self._follow_heart(window, now_s)
        elif window.extent > JOLT * baseline.amplitude:
            baseline.note_jolt()
            self._sure_s = now_s
        vouched = VOUCHED * (trace.lead_in and now_s < trace.from_s + 2 * period_s)
        # A candidate is judged again for as long as its fall goes on.
        fresh, self._searched_s = window.between(self.last_s, self._searched_s - period_s / 2), now_s
        breaths = [breath for n in fresh for breath in self._judge(window, n, now_s, vouched)]
        self._follow_heart(window, now_s)
        self.exhaled_s = max(self.exhaled_s, min(window.exhaled_s(self.last_s), self.last_s + EXHALE_S))
        if breaths and baseline.amplitude and window.raw.size >= POINTS:
            self.run.unstable = self._stability.is_unstable(window.raw[-POINTS:], baseline.amplitude)
        return breaths

    def _follow_heart(self, window: Window, now_s: int) -> None:
        """The heartbeat is measured now and then in breathing, and each second early in a pause, as that clears of
        whatever began it. Later it may have slowed to the breathing's own rate."""
        paused_s = now_s - max(self.last_s, self._interrupted_s, self._sure_s - CARDIAC_S)
        if paused_s <= 2 * CARDIAC_S and (now_s >= self._cardiac_s or paused_s > CARDIAC_S):
            above_hz = max(self._settings.max_rate / 60, ALIKE / min(self.baseline.period_s, self._interval_s))
            self.baseline.cardiac = cardiac_amplitude(window.raw[-CARDIAC_S * GRID_HZ :], above_hz)
            self._cardiac_s = now_s + CARDIAC_S * (window.raw.size >= CARDIAC_S * GRID_HZ)

    def _judge(self, window: Window, n: int, now_s: int, vouched: float) -> list[Breath]:
        baseline, candidate = self.baseline, window.candidate(n)
        peak_s, waited_s = window.time_s(candidate.peak), now_s - max(self._sure_s, self._interrupted_s)
        measures = measure(window, n, baseline, waited_s)
        if self._context.quality(now_s) < LEAST_QUALITY:
            measures = measures._replace(periodicity=[0.0], steadiness=0.0)
        amplitudes = window.median_amplitude(candidate, 1), candidate.amplitude
        if (
            measures.paradox
            or measures.breadth < SPIKE
            or not baseline.believes(*amplitudes, measures.period_s, waited_s)
        ):
            return []
        rhythm, log_odds = self._model.judge(peak_s, measures)
        rhythm += vouched
        if not baseline.amplitude or self._context.twitched(window.time_s(candidate.start), peak_s):
            log_odds = rhythm - CLEAR_RHYTHM  # Size is no evidence without a baseline, or while something else moves.
        elif measures.snr > NOISY / 2 and measures.size > (JOLT / 2 if log_odds <= 0 else JOLT):
            # A large breath of air is no movement: it is how an obstruction ends.
            self.jolted_s = self.jolted_s if log_odds > 0 and measures.effort > 0 else peak_s
        repeats = measures.periodicity[0] > REPEATS
        rhythmic = rhythm > (CLEAR_RHYTHM if baseline.moved else STRONG_RHYTHM)
        if not self._context.worn and measures.returning_size < ROOM_SIZE and not (rhythmic and repeats):
            return []
        sure = log_odds > SURE or rhythm > CLEAR_RHYTHM
        if log_odds <= 0 or not (sure or baseline.moved or self._follows_another(peak_s)):
            return []
        in_doubt = self._alike_before(window, n, measures.period_s) if rhythm > FAINT_RHYTHM else []
        # Small swings may be smooth noise. If they taught the baseline without a rhythm, they would soon look full.
        teaches = measures.size > TEACHING_SIZE or rhythmic
        breaths = [self._accept(window, each, measures, teaches=teaches) for each in (*in_doubt, candidate)]
        if sure and (teaches or baseline.moved):
            self._sure_s = self.last_s
        baseline.weigh(rhythm)
        if not baseline.amplitude:
            self.run = BreathRun()
        elif teaches and rhythm > (0 if baseline.on_trial else CLEAR_RHYTHM if baseline.moved else FAINT_RHYTHM):
            self.run.rhythmic_s = now_s
        self.clarity += (1 / (1 + NOISY / measures.snr**2) - self.clarity) / (4 if self.clarity else 1)
        return breaths

    def _follows_another(self, peak_s: float) -> bool:
        """Whether a breath that is not sure comes soon after another such. One alone is too often noise."""
        period_s = self.baseline.period_s
        if peak_s > self._unsure_s[1] + period_s / 2:
            self._unsure_s = self._unsure_s[1], peak_s
        return peak_s - self._unsure_s[0] < ALIKE**2 * period_s

    def _alike_before(self, window: Window, n: int, period_s: float) -> list[Candidate]:
        """The uncounted candidates that lead up to number `n` with its size and period. Its rhythm bears them out."""
        run = [window.candidate(n)]
        for earlier in map(window.candidate, reversed(range(n))):
            periods, size = (run[0].peak - earlier.peak) / GRID_HZ / period_s, earlier.amplitude / run[-1].amplitude
            alike = 1 / ALIKE < periods < ALIKE and ALIKE**-2 < size < ALIKE**2
            if not alike or window.time_s(earlier.start) <= self.last_s:
                break
            run.insert(0, earlier)
        return run[:-1]

    def _accept(self, window: Window, candidate: Candidate, measures: Measures, *, teaches: bool) -> Breath:
        baseline, time_s = self.baseline, window.peak_s(candidate)
        interval_s = self._interval_s = time_s - self.run.last_s
        # Like pauses with one breath between them are no pauses: the breathing has become slow.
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
