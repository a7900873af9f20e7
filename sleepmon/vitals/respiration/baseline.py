"""What is normal for this sleeper on this sensor, and so what could be a breath of theirs."""

from math import isnan, sqrt

from sleepmon.dsp.robust import RunningQuantiles
from sleepmon.vitals.respiration.settings import BreathingSettings

BREATHS, RANK = 21, 0.7
"""The baseline is this quantile of this many breaths, so the puffs between obstructions do not lower it."""
GUESSES = 2
"""After a movement, the old baseline counts for this many breaths."""
APNEA, SLIPPED_S = 0.1, 60.0
"""With no movement, a rhythm under this share of the baseline is an apnea until it has lasted this long."""
SMALL = 0.15
"""Under this share of the baseline, a rhythm is believed only at the sleeper's own rate."""
SAME_RATE = 1.3
"""A rate up to this many times the baseline's is the sleeper's own."""
ABOVE_HEART = 1.5
"""A small or fast breath must be this many times the heartbeat in the same signal."""
PANTING, PANTING_SIZE = 1.5, 0.25
"""Breathing that is being followed may pass `max_rate` by this factor, if it keeps this share of its size."""
JOLT = 4.0
"""A swing of this many baselines may have shifted the sensor."""
UNEVEN, PROVEN = -2.0, 20.0
"""The log-odds of a rhythm average over the first in breathing, and under it in smooth noise. A new baseline is on
trial until their sum above that level reaches the second (Wald's sequential test)."""
FADED = 1 / 6
"""Breathing has faded when the baseline is under this share of what it was after the last movement."""


class Baseline:
    """The only thing that adapts, and only to breaths. So no threshold sinks during a pause, however long it is."""

    def __init__(self, settings: BreathingSettings) -> None:
        self._settings = settings
        self.period_s = 60 / sqrt(settings.min_rate * settings.max_rate)
        """Until there are breaths, this is the middle of the range looked in."""
        self.cardiac = 0.0
        """The size of the heartbeat in the signal."""
        self._periods = RunningQuantiles(BREATHS)
        self.forget_scale()

    @property
    def moved(self) -> bool:
        """Most of the baseline's breaths are from before the last movement."""
        return self._since_movement <= RANK * BREATHS

    @property
    def faded(self) -> bool:
        return self.amplitude < FADED * self._reference

    @property
    def on_trial(self) -> bool:
        return self.evidence < PROVEN

    def weigh(self, rhythm: float) -> None:
        """Add a breath's rhythm to the evidence for a baseline on trial, and drop one that chance has made."""
        if self.on_trial:
            self.evidence += rhythm - UNEVEN
            if self.evidence < -PROVEN / 2:
                self.forget_scale()

    def forget_scale(self) -> None:
        """The sensor measures in a new way. The period is the sleeper's, so it stays."""
        self.amplitude = self.effort = 0.0
        """Both are 0 while they are not known."""
        self.evidence = 0.0
        self.note_movement()

    def note_movement(self) -> None:
        """The old amplitude stays as a guess, which a few breaths outweigh."""
        self._amplitudes, self._efforts = RunningQuantiles(BREATHS), RunningQuantiles(BREATHS)
        for _ in range(GUESSES if self.amplitude else 0):
            self._amplitudes.add(self.amplitude)
        self.note_jolt()

    def note_jolt(self) -> None:
        """A swing far beyond any breath may have shifted the sensor, even if the sensor saw no movement."""
        self._since_movement, self._reference = 0, 0.0

    def learn(self, amplitude: float, effort: float, period_s: float | None) -> None:
        """Take in a breath. The first of a run has no period."""
        self._amplitudes.add(amplitude)
        self.amplitude = self._amplitudes.quantile(RANK)
        if not isnan(effort):
            self._efforts.add(effort)
            self.effort = self._efforts.quantile(RANK)
        if period_s:
            self._periods.add(period_s)
            self.period_s = self._periods.quantile(0.5)
        self._since_movement += 1
        if self._since_movement == 2 * BREATHS:
            self._reference = self.amplitude

    def believes(self, amplitude: float, period_s: float, waited_s: float) -> bool:
        """Whether this sleeper could breathe so. No evidence from the model overrules a refusal."""
        rate, fastest = 60 / period_s, 1.04 * self._settings.max_rate
        same_rate = not self._periods or period_s * SAME_RATE > self.period_s
        if not self.amplitude:
            return rate < fastest and (same_rate or period_s * PANTING > self.period_s)
        size, above_heart = amplitude / self.amplitude, amplitude > ABOVE_HEART * self.cardiac
        if size < SMALL:
            return same_rate and above_heart and (size > APNEA or self.moved or waited_s > SLIPPED_S)
        return same_rate or rate < fastest or (rate < PANTING * fastest and size > PANTING_SIZE and above_heart)
