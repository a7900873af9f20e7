"""The high alarms, which all run from one clock: the time since the last sign of breathing."""

from collections import deque
from math import inf

from sleepmon.alarms.settings import AlarmSettings
from sleepmon.core.model import REVERSED, SETTLE_S, SILENT_S, STUCK, Vitals

FIRST_BREATH_S = 60
"""At the start the sensor must still find the sleeper, so it is given longer than the apnea delay."""
GASP_S = 12.0
"""Breaths further apart than this, which is under 5 a minute, cannot sustain anyone."""
GASPS = 4
"""The sleeper is gasping when this many intervals are that long, with at most one shorter among them."""
SETTLING_S = 4.0
"""A movement hides the breathing for this long after it ends, while the body and the sensor settle."""
GAP_CREDIT_S = 30.0
"""A gap in the signal holds the clock for at most this long after the last breath or movement."""
SITTING_S = 40.0
"""Sitting holds the clock for at most this long after sitting up, or the last movement."""
BLIND_S = 45
"""This long without any sensor is a high alarm, whatever the other limits are."""
LEFT_S = 60
"""After an absence this long, whoever is in the bed next starts with a fresh clock."""

Cause = tuple[str, str]
"""The name of an alarm, and a phrase for the operator."""
STOPPED: Cause = "apnea", "breathing has stopped"
GASPING: Cause = "apnea", "breaths are too far apart: under 5 a minute"
NOT_FOUND: Cause = "no_breathing_found", "someone may be in bed, and no breathing can be seen"
BLIND: Cause = "no_breathing_found", "someone may be in bed, and no sensor can see them"


class PauseClock:
    """A movement or a gap can hold the clock, but only within `unseen_s`.

    Once an alarm holds, it takes two breaths in a row, an empty bed or an operator to end it.
    """

    def __init__(self) -> None:
        self.paused_s = 0.0
        """The time since the last breath ended, or since the last thing that may have hidden one."""
        self._breath_s = self._moved_s = -inf
        self._sat_s = inf
        self._period_s = self._exhale_s = 0.0
        self._intervals: deque[float] = deque(maxlen=GASPS + 1)
        self._blind_s = self._absent_s = 0
        self._gap_excused = self._empty = False
        self.start(0.0)

    def start(self, time_s: float) -> None:
        """Wait for a first breath, as the sensors know nothing of the sleeper yet."""
        self._started_s = time_s
        self.restart(time_s)

    def restart(self, time_s: float) -> None:
        """Begin every delay afresh, as when a standby ends."""
        self._hidden_s = self._gap_s = time_s
        self._unseen_s = 0
        """Seconds in bed since there were last two breaths in a row."""
        self._held: Cause | None = None
        self._intervals.clear()

    def check(self, vitals: Vitals, settings: AlarmSettings) -> Cause | None:
        """The high alarm that holds at this second, if any."""
        self._follow_signs(vitals)
        self._follow_gaps(vitals)
        self._follow_absence(vitals)
        self.paused_s = vitals.time_s - max(
            self._breath_s + self._exhale_s, self._moved_s + SETTLING_S, self._hidden_s, self._gap_s
        )
        if not self._empty and not self._absent_s:
            self._unseen_s += 1
            self._held = self._held or self._overdue(vitals.time_s, settings)
        return self._held

    def slow_rate(self, under: float) -> float | None:
        """The rate of the last three intervals if each was too slow. Such breaths may be too far apart to show one."""
        if len(self._intervals) < 3 or 60 / self._intervals[-1] >= under:
            return None
        last = list(self._intervals)[-3:]
        return 180 / sum(last) if 60 / min(last) < under else None

    def _follow_signs(self, vitals: Vitals) -> None:
        now_s, breath_s = vitals.time_s, vitals.last_breath_s
        self._period_s = vitals.breath_period_s or self._period_s
        if breath_s is not None and breath_s > self._breath_s + self._period_s / 2:
            interval_s = breath_s - self._breath_s
            if interval_s <= GASP_S and not any(REVERSED in reason for _, reason in vitals.lost):
                self._unseen_s, self._held = 0, None
            if max(self._hidden_s, self._gap_s) <= self._breath_s:
                self._intervals.append(interval_s)
            self._breath_s = breath_s
        elif breath_s is not None and vitals.state == "apnea":
            self._breath_s = breath_s  # A sensor that sees a pause overrules the one it takes over from.
        if breath_s == self._breath_s:
            self._exhale_s = (vitals.exhaled_s or self._breath_s) - self._breath_s
        if vitals.last_movement_s is not None and vitals.last_movement_s > self._moved_s:
            self._moved_s = vitals.last_movement_s
        self._sat_s = min(self._sat_s, now_s) if vitals.position == "sitting" else inf
        # A sensor may not see the breathing of someone sitting. Once it has, sitting excuses nothing.
        unseen_sitting = self._breath_s < self._sat_s <= now_s <= max(self._sat_s, self._moved_s) + SITTING_S
        self._hidden_s = now_s if unseen_sitting else max(self._hidden_s, self._moved_s)

    def _follow_gaps(self, vitals: Vitals) -> None:
        """A gap holds the clock only if no pause had begun. A flat signal may itself be one."""
        self._blind_s = self._blind_s + 1 if vitals.state == "no_signal" else 0
        if not self._blind_s:
            return
        sign_s = max(self._breath_s, self._hidden_s)
        if self._blind_s == 1:
            flat = any(STUCK in reason for _, reason in vitals.lost)
            self._gap_excused = not flat and vitals.time_s - SILENT_S - sign_s <= 2 * self._period_s
        if self._gap_excused:
            self._gap_s = min(vitals.time_s, sign_s + GAP_CREDIT_S)

    def _follow_absence(self, vitals: Vitals) -> None:
        """A bed that was last seen empty stays so while nothing can see it."""
        self._absent_s = self._absent_s + 1 if vitals.state == "absent" else 0
        self._empty = self._absent_s > SETTLE_S or (self._empty and self._blind_s > 0)
        if self._absent_s >= LEFT_S:
            self.restart(vitals.time_s)
        elif self._empty:
            self._hidden_s, self._held = vitals.time_s, None

    def _overdue(self, now_s: float, settings: AlarmSettings) -> Cause | None:
        limit_s = settings.tolerated_apnea_s or settings.apnea_s
        if now_s < self._started_s + FIRST_BREATH_S and max(self._breath_s, self._moved_s) <= self._started_s:
            return None
        # A tolerated pause is the longest that carers will accept, so nothing is added to it.
        paused_s = (
            now_s - max(self._breath_s, self._hidden_s, self._gap_s) if settings.tolerated_apnea_s else self.paused_s
        )
        if paused_s >= limit_s or self._blind_s >= BLIND_S:
            seen_to_stop = self._breath_s >= max(self._hidden_s, self._gap_s)
            return BLIND if self._blind_s else STOPPED if seen_to_stop else NOT_FOUND
        intervals = self._intervals
        if intervals and intervals[-1] > GASP_S and sum(interval_s > GASP_S for interval_s in intervals) >= GASPS:
            return GASPING
        return NOT_FOUND if self._unseen_s >= max(settings.unseen_s, limit_s) else None
