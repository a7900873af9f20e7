"""What is normal for this sleeper on this sensor, and so what could be a breath of theirs."""

from bisect import bisect_right
from collections import deque
from math import inf, isnan, sqrt

from sleepmon.core.settings.breathing import BreathingSettings
from sleepmon.dsp.robust import RunningQuantiles

BREATHS = 21
"""The baseline is the median of this many breaths."""
TRUSTED_BREATHS = 6
"""The amplitude is trusted after this many breaths since a start or a movement, twice what outweighs the old one.
Until then size is weak evidence, so a step or noise can pass for a small breath."""
DEEP = 0.9
"""The quantile that stands for the deep breaths, with which the AASM compares airflow in unsteady breathing."""
DEEP_EFFORT = 1.5
"""The effort of a deep breath is at most this many times the median. Belts that swing further show a movement."""
ALIKE = 1.7
"""Periods within this factor of each other are alike."""
SAME_RATE = 1.3
"""A rate up to this many times the baseline's is the sleeper's own."""
SMALL = 0.15
"""Under this share of the baseline, a rhythm is believed only at the sleeper's own rate. Breathing has faded when the
baseline itself is under this share of what it was after the last movement."""
APNEA, SMALL_FOR_S = 0.1, 60.0
"""With no movement, a rhythm under this share of the baseline is an apnea until it has lasted this long."""
MARGIN = 1.5
"""A small or panting breath must be this many times the heartbeat. Panting may be this many times `max_rate`."""
UNEVEN, CLEAR, PROVEN = -1.0, 1.0, 20.0
"""Levels of the log-odds of a rhythm. Their mean is over `UNEVEN` in breathing, and under it in smooth noise. A new
baseline is on trial until their sum above `UNEVEN` reaches `PROVEN` (Wald's sequential test). Until then, a rate needs
a rhythm over `CLEAR`."""
PAUSES_S = 300
"""Pauses are remembered for this long."""


class Baseline:
    """Nothing else adapts, and this adapts only to breaths, so no threshold sinks during a pause of any length."""

    def __init__(self, settings: BreathingSettings) -> None:
        self._settings = settings
        # Until there are breaths, the period is the middle of the range looked in.
        self._set_period(60 / sqrt(settings.min_rate * settings.max_rate))
        self.cardiac = 0.0
        """The amplitude of the cardiogenic artifact: the heartbeat, as it shows in the signal."""
        self._periods = RunningQuantiles(BREATHS)
        self._pauses: deque[float] = deque(maxlen=BREATHS)
        self._last_s = inf
        self.forget_scale()

    def _set_period(self, period_s: float) -> None:
        self.period_s = period_s
        self.longest_interval_s = max(self._settings.pause_s, ALIKE * period_s)
        """Breaths further apart have a pause between them."""

    @property
    def moved(self) -> bool:
        """The sleeper has moved too lately for the amplitude to be trusted."""
        return self._since_movement < TRUSTED_BREATHS

    @property
    def faded(self) -> bool:
        return self.amplitude < SMALL * self._after_movement

    def recent_pauses(self, now_s: float) -> int:
        return len(self._pauses) - bisect_right(self._pauses, now_s - PAUSES_S)

    def forget_scale(self) -> None:
        """The sensor measures in a new way. The period is the sleeper's, so it stays."""
        self.amplitude = self.deep = self.effort = self._evidence = 0.0
        """Each is 0 while it is not known."""
        self.note_movement()

    def forget_period(self) -> None:
        """The breathing has become so slow that the old period would call each interval a pause."""
        self._periods = RunningQuantiles(BREATHS)

    def note_movement(self) -> None:
        """Learn the amplitude afresh. The old one counts as two breaths, so three new ones outweigh it."""
        self._amplitudes, self._efforts = RunningQuantiles(BREATHS), RunningQuantiles(BREATHS)
        for _ in range(2 if self.amplitude else 0):
            self._amplitudes.add(self.amplitude)
        self.note_artifact()

    def note_artifact(self) -> None:
        """The sensor may have shifted. An artifact also breaks the rhythm, so it is not held against a trial."""
        self._since_movement, self._after_movement, self._evidence = 0, 0.0, max(self._evidence, 0)

    def note_breath(self, time_s: float) -> None:
        if time_s - self._last_s > self._settings.pause_s + self.period_s / 2:
            self._pauses.append(time_s)
        self._last_s = time_s

    def learn(self, amplitude: float, effort: float, period_s: float | None) -> None:
        """Take in a breath. The first of a run has no period."""
        self._amplitudes.add(amplitude)
        self.amplitude, self.deep = self._amplitudes.quantile(0.5), self._amplitudes.quantile(DEEP)
        if not isnan(effort):
            self._efforts.add(effort)
            self.effort = min(self._efforts.quantile(DEEP), DEEP_EFFORT * self._efforts.quantile(0.5))
        if period_s:
            self._periods.add(period_s)
            self._set_period(self._periods.quantile(0.5))
        self._since_movement += 1
        if self._since_movement == 2 * BREATHS:
            self._after_movement = self.amplitude

    def add_evidence(self, rhythm: float) -> bool:
        """Add a breath's rhythm to the evidence for a baseline on trial, and say whether the two can support a rate.

        A baseline that fails its trial was made by chance, and is dropped.
        """
        if self._evidence < PROVEN:
            self._evidence += max(rhythm - UNEVEN, 2 * UNEVEN)
            if self._evidence < -PROVEN / 2:
                self.forget_scale()
        return self._evidence >= PROVEN or rhythm > CLEAR

    def is_plausible(self, amplitude: float, filtered: float, period_s: float, waited_s: float) -> bool:
        """Whether this sleeper could breathe so. No evidence from the model overrules a refusal.

        The low-pass filter shaves a fast wave, and noise adds to a slow one, so both amplitudes are needed.
        """
        # A rate measured over a few cycles may be out by a few percent.
        speed = 60 / period_s / (1.04 * self._settings.max_rate)
        faster = self.period_s / period_s if self._periods.count else 1.0
        if not self.amplitude:
            return speed < 1 and faster < MARGIN
        if speed >= 1 and faster >= SAME_RATE:
            large = amplitude > max(2 * SMALL * self.amplitude, MARGIN * self.cardiac)
            return speed < MARGIN and large and not self.moved
        size = filtered / self.amplitude
        if size < 3 * SMALL and min(amplitude, filtered) < MARGIN * self.cardiac:
            return False
        return size >= SMALL or (faster < SAME_RATE and (size > APNEA or self.moved or waited_s > SMALL_FOR_S))
