"""Questions to ask of a swing: is it like this sleeper's breaths, and could noise have made it?"""

from math import inf, sqrt

from sleepmon.vitals.breathing.context import Moments
from sleepmon.vitals.breathing.finder import SLOW_SOURCE_HZ, SwingFinder
from sleepmon.vitals.breathing.likeness import likeness
from sleepmon.vitals.breathing.noise import Peak, strongest_peak
from sleepmon.vitals.breathing.shape import Swing
from sleepmon.vitals.breathing.trace import GRID_HZ, Trace
from sleepmon.vitals.breathing.usual import Usual

FULL_SHARE = 0.45
"""A swing of this share of the usual breath is full, and anything less is small."""
ALIKE = 1.6
"""Sizes and intervals within this factor of the usual ones are like them."""
IN_BEAT = 0.25
"""A swing within this share of a period of when a breath is due keeps the beat."""
DRIFT_DEVIATIONS = 4.5
WHITE_DEVIATIONS = 9.0
"""Rises that drifting and white noise do not reach in hours."""
CALM_S, CALM_FACTOR = 6, 3.5
"""A swing this many times higher than anything in the seconds before it is not more of the same noise."""
HOLDING_NATS = 6.0
"""The evidence against rough noise that keeps a count going."""
HOLDING_PERIODS = (3.5, 8)
"""It is looked for over a few periods, then over more for the sake of a faint signal."""
TWITCH_MARGIN_S = 0.5


class Checks:
    """Holds swings against the usual breath, and against the noise in the trace from the finder's start on."""

    def __init__(self, trace: Trace, finder: SwingFinder, usual: Usual, twitches: Moments) -> None:
        self._trace, self._finder, self._usual, self._twitches = trace, finder, usual, twitches

    @property
    def clarity(self) -> float:
        """0 to 1: a half where the usual breath just clears the noise."""
        return 1 / (1 + WHITE_DEVIATIONS * self._finder.white_noise(self._usual.jitter) / self._usual.size)

    def is_full(self, swing: Swing) -> bool:
        return swing.rise > FULL_SHARE * self._usual.yardstick

    def is_alike(self, swing: Swing) -> bool:
        """About as large as the usual breath, and no more jagged."""
        return 1 / ALIKE < swing.volume / self._usual.size < ALIKE and swing.jitter < ALIKE * self._usual.jitter

    def is_on_time(self, interval_s: float) -> bool:
        return 1 / ALIKE < interval_s / self._usual.period_s < ALIKE

    def is_in_beat(self, interval_s: float, periods: int) -> bool:
        return abs(interval_s / self._usual.period_s - periods) < IN_BEAT

    def is_twitched(self, swing: Swing) -> bool:
        return self._twitches.last(swing.time_s + TWITCH_MARGIN_S) >= swing.start_s - TWITCH_MARGIN_S

    def clears_drift(self, swing: Swing, deviations: float = DRIFT_DEVIATIONS) -> bool:
        """Too high for a random walk that is as jagged as it is. Such a walk's steps are sqrt(3) jitters."""
        steps = max((swing.time_s - swing.start_s) * swing.rate_hz, 1)
        return swing.rate_hz < SLOW_SOURCE_HZ or swing.rise > deviations * swing.jitter * sqrt(3 * steps)

    def clears_white_noise(self, swing: Swing, deviations: float = WHITE_DEVIATIONS) -> bool:
        # The few samples of one swing are sometimes calm by chance.
        jitter = max(swing.jitter, self._usual.jitter)
        return swing.rise > deviations * self._finder.white_noise(jitter, swing.rate_hz)

    def breaks_a_calm(self, swing: Swing) -> bool:
        return swing.rise > CALM_FACTOR * self._finder.range_before(swing, CALM_S)

    def rhythm_holds(self, end: int) -> bool:
        """Does the spectrum up to a cell still have the breathing's peak?"""
        peaks = (self._peak(end, min(max(count * self._usual.period_s, 8), 60)) for count in HOLDING_PERIODS)
        return any(peak and peak.over_rough > HOLDING_NATS for peak in peaks)

    def likeness(self, end: int, seconds: float) -> float:
        """How like breathing at the usual pace the seconds before a cell are."""
        start, period = max(end - round(seconds * GRID_HZ), self._finder.start), self._usual.period_s * GRID_HZ
        return likeness(self._trace.breathing(start, end), period) if end - start > 2 * period else -inf

    def _peak(self, end: int, seconds: float) -> Peak | None:
        """The spectrum's peak near the usual rate, over the seconds before a cell."""
        start, usual_hz = max(end - round(seconds) * GRID_HZ, self._finder.start), 1 / self._usual.period_s
        values = self._trace.breathing(start, end)
        return strongest_peak(values, self._trace.rate_hz(start, end), 0.7 * usual_hz, ALIKE * usual_hz)
