"""Which alarm conditions hold, second by second."""

from collections import deque
from collections.abc import Callable

from sleepmon.alarms.settings import AlarmSettings
from sleepmon.model import Vitals

FIRST_BREATH_S = 60
"""At the start the sensor must still find the sleeper, so it is given longer than the apnea delay."""
FIRST_SAMPLE_S = 8
"""Cameras and streams take some seconds to open."""
SETTLE_S = 3
"""A change of position counts once it has lasted this long."""
STAYED_S = 60
"""With no rate, a load is a sleeper only after this long. By then a bag has been told from a person."""
RECOVERY_S = 10
"""A rate alarm ends once no rate has been past the limit for this long."""
SLOW_GAPS = 3
ONE_BREATH_S = 5
"""Signs of breathing this close together may be one slow breath."""

Conditions = dict[str, str]
"""The alarms whose cause holds now, each with a phrase for the operator."""


class AlarmRules:
    """Fed the vitals of every second. `settings` may be replaced at any time."""

    def __init__(self, settings: AlarmSettings, *, watches_breathing: bool) -> None:
        self.settings = settings
        self._watches_breathing = watches_breathing
        self._pause, self._gaps = _Pause(), _Gaps()
        self._limits = {
            "breathing_rate_low": _Limit("breathing under", float.__lt__),
            "breathing_rate_high": _Limit("breathing over", float.__gt__),
            "heart_rate_low": _Limit("heart rate under", float.__lt__),
            "heart_rate_high": _Limit("heart rate over", float.__gt__),
        }
        self._occupied = False
        self._has_lain = False
        self._whereabouts = self._settled = (False, "")
        """Whether the bed is empty, and where someone sits: as seen now, and as last seen for long enough."""
        self._whereabouts_s = 0.0
        self._pulse_s = 0.0
        self._posture: str | None = None
        self._posture_s = 0.0

    def check(self, vitals: Vitals) -> Conditions:
        conditions: Conditions = {}
        if vitals.lost and vitals.time_s >= FIRST_SAMPLE_S:
            conditions["signal_lost"] = "; ".join(f"{sensor}: {reason}" for sensor, reason in vitals.lost)
        if self._watches_breathing:
            self._pause.check(vitals, self.settings, conditions)
        else:
            self._check_pulse(vitals, conditions)
        self._check_rates(vitals, conditions)
        self._check_whereabouts(vitals, conditions)
        self._check_posture(vitals, conditions)
        return conditions

    def stand_by(self, time_s: float) -> None:
        """Called in place of `check` during a standby, so that every delay runs from its end."""
        self._pause.reset(time_s)
        self._pulse_s = time_s
        for limit in self._limits.values():
            limit.seconds_past = 0

    def _check_pulse(self, vitals: Vitals, conditions: Conditions) -> None:
        if vitals.heart_rate is not None or vitals.state == "absent":
            self._pulse_s = vitals.time_s
        elif vitals.time_s - self._pulse_s >= self.settings.pulse_lost_s:
            conditions.setdefault("signal_lost", "no pulse can be seen")

    def _check_rates(self, vitals: Vitals, conditions: Conditions) -> None:
        breathing = None if vitals.breathing_derived else vitals.breathing_rate
        gasping = self._gaps.rate(vitals, self.settings.breathing_rate_low)
        rates = (gasping if breathing is None else breathing, breathing, vitals.heart_rate, vitals.heart_rate)
        for (name, limit), rate in zip(self._limits.items(), rates, strict=True):
            if rate is not None or limit.seconds_past:
                bound = getattr(self.settings, name)
                if limit.count(vitals.time_s, rate, bound) >= self.settings.rate_delay_s:
                    conditions[name] = f"{limit.phrase} {bound:g} a minute"

    def _check_whereabouts(self, vitals: Vitals, conditions: Conditions) -> None:
        if vitals.state != "no_signal":
            self._follow_whereabouts(vitals)
        if self._settled == (True, "") and self._occupied and self.settings.bed_exit:
            conditions["bed_exit"] = "nobody is in the bed"
        elif self._settled == (False, "edge") and self._has_lain and self.settings.bed_edge:
            conditions["bed_edge"] = "sitting on the edge of the bed"

    def _follow_whereabouts(self, vitals: Vitals) -> None:
        away = vitals.state == "absent"
        if (away, vitals.place) != self._whereabouts:
            self._whereabouts, self._whereabouts_s = (away, vitals.place), vitals.time_s
        if vitals.time_s - self._whereabouts_s < SETTLE_S:
            return
        self._settled = self._whereabouts
        if away:
            self._has_lain = False
            return
        stayed = vitals.position is not None and vitals.time_s - self._whereabouts_s >= STAYED_S
        self._occupied |= stayed or vitals.breathing_rate is not None or vitals.heart_rate is not None
        self._has_lain |= vitals.position == "lying"

    def _check_posture(self, vitals: Vitals, conditions: Conditions) -> None:
        # A posture that is briefly unknown is not a change: only another posture, or getting up, relieves the skin.
        if vitals.position in ("absent", "object", "sitting"):
            self._posture = None
        elif vitals.posture and vitals.posture != self._posture:
            self._posture, self._posture_s = vitals.posture, vitals.time_s
        minutes = self.settings.reposition_min
        if minutes and self._posture and vitals.time_s - self._posture_s >= 60 * minutes:
            conditions["reposition_due"] = f"{self._posture} for over {minutes:g} min"


class _Pause:
    """The two high alarms. Once one holds, only a breath or an empty bed ends it: no movement or lost signal does."""

    def __init__(self) -> None:
        self._breath_s = -1.0
        self._hidden_s = 0.0
        """When breathing last could not have been seen: through a movement, an empty bed or a lost signal."""
        self._unseen_s = 0
        """Seconds with a signal since the last breath."""
        self._starting = True
        self._held: tuple[str, str] | None = None

    def reset(self, time_s: float) -> None:
        self._hidden_s, self._unseen_s, self._held = time_s, 0, None

    def check(self, vitals: Vitals, settings: AlarmSettings, conditions: Conditions) -> None:
        now = vitals.time_s
        if vitals.last_breath_s is not None and vitals.last_breath_s > self._breath_s:
            self._breath_s, self._starting = vitals.last_breath_s, False
            if now - self._breath_s < settings.apnea_s:
                self._unseen_s, self._held = 0, None
        elif vitals.state == "apnea" and vitals.last_breath_s is not None:
            self._breath_s = vitals.last_breath_s  # A sensor that sees a pause overrules the one it takes over from.
        if vitals.state == "absent":
            self.reset(now)
            return
        if vitals.state == "no_signal" or vitals.position == "sitting":
            self._hidden_s = now
        if vitals.last_movement_s is not None:
            self._hidden_s, self._starting = max(self._hidden_s, vitals.last_movement_s), False
        if vitals.state != "no_signal":
            self._unseen_s += 1
            self._held = self._held or self._overdue(now, settings)
        if self._held:
            conditions[self._held[0]] = self._held[1]

    def _overdue(self, now: float, settings: AlarmSettings) -> tuple[str, str] | None:
        if self._breath_s >= self._hidden_s:
            return ("apnea", "breathing has stopped") if now - self._breath_s >= settings.apnea_s else None
        waited = now - self._hidden_s >= settings.apnea_s and (now >= FIRST_BREATH_S or not self._starting)
        if waited or self._unseen_s >= settings.unseen_s:
            return "no_breathing_found", "someone may be in bed, and no breathing can be seen"
        return None


class _Gaps:
    """Breaths so far apart that each gap counts as a pause give no rate, and yet may never reach the apnea delay."""

    def __init__(self) -> None:
        self._breaths_s: deque[float] = deque(maxlen=SLOW_GAPS + 1)

    def rate(self, vitals: Vitals, low: float) -> float | None:
        """The rate of the last few breaths, if every gap between them was too long. It is never shown."""
        times, latest_s = self._breaths_s, vitals.last_breath_s
        if vitals.state in ("movement", "absent", "no_signal"):
            times.clear()
        elif latest_s is not None and (not times or latest_s - times[-1] > ONE_BREATH_S):
            if times and 60 / (latest_s - times[-1]) >= low:
                times.clear()
            times.append(latest_s)
        return 60 * SLOW_GAPS / (times[-1] - times[0]) if len(times) > SLOW_GAPS else None


class _Limit:
    """Counts the seconds that a rate has been past one limit."""

    def __init__(self, phrase: str, beyond: Callable[[float, float], bool]) -> None:
        self.phrase, self._beyond = phrase, beyond
        self.seconds_past = 0
        self._past_s = 0.0

    def count(self, time_s: float, rate: float | None, bound: float) -> int:
        if rate is not None and self._beyond(float(rate), bound):
            self.seconds_past, self._past_s = self.seconds_past + 1, time_s
        elif time_s - self._past_s >= RECOVERY_S:
            self.seconds_past = 0
        return self.seconds_past
