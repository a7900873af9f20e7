"""Which alarm conditions hold, second by second."""

from collections.abc import Callable

from sleepmon.alarms.pause import PauseClock
from sleepmon.alarms.repeated import FLOOD_ADVICE, RepeatedPauses
from sleepmon.alarms.settings import AlarmSettings
from sleepmon.core.model import SETTLE_S, Vitals

FIRST_SAMPLE_S = 8
"""Cameras and streams take some seconds to open."""
STAYED_S = 60
"""With no rate, a load is a sleeper only after this long. By then a bag has been told from a person."""
RECOVERY_S = 10
"""A rate alarm ends once no rate has been past the limit for this long."""

Conditions = dict[str, str]
"""The alarms whose cause holds now, each with a phrase for the operator."""


class AlarmRules:
    """Fed the vitals of every second. `settings` may be replaced at any time."""

    def __init__(self, settings: AlarmSettings, *, watches_breathing: bool) -> None:
        self.settings = settings
        self._watches_breathing = watches_breathing
        self._clock, self._pauses = PauseClock(), RepeatedPauses()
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
        self._check_rates(vitals, conditions)
        if self._watches_breathing:
            self._check_breathing(vitals, conditions)
        else:
            self._check_pulse(vitals, conditions)
        self._check_whereabouts(vitals, conditions)
        self._check_posture(vitals, conditions)
        return conditions

    def stand_by(self, time_s: float) -> None:
        """Called in place of `check` during a standby, so that every delay runs from its end."""
        self._clock.restart(time_s)
        self._pulse_s = time_s
        for limit in self._limits.values():
            limit.seconds_past = 0

    def relearn(self, time_s: float) -> None:
        self._clock.start(time_s)

    def notes(self) -> tuple[str, ...]:
        """Advice for the operator."""
        return (FLOOD_ADVICE,) if self._pauses.flooded and not self.settings.tolerated_apnea_s else ()

    def _check_breathing(self, vitals: Vitals, conditions: Conditions) -> None:
        settings, pauses = self.settings, self._pauses
        if cause := self._clock.check(vitals, settings):
            conditions[cause[0]] = cause[1]
        if vitals.breathing_faded:
            conditions["breathing_shallow"] = "breaths have faded to a fraction of their size, with no movement"
        pauses.follow(vitals.time_s, self._clock.paused_s >= settings.apnea_s and vitals.state != "no_signal")
        if settings.tolerated_apnea_s:
            if "breathing_rate_low" in conditions and pauses.explains_slow_rate():
                del conditions["breathing_rate_low"]
            if pauses.running:
                conditions["repeated_apneas"] = f"pauses of {settings.apnea_s:g} s or more keep coming"

    def _check_pulse(self, vitals: Vitals, conditions: Conditions) -> None:
        if vitals.heart_rate is not None or vitals.state == "absent":
            self._pulse_s = vitals.time_s
        elif vitals.time_s - self._pulse_s >= self.settings.pulse_lost_s:
            conditions.setdefault("signal_lost", "no pulse can be seen")

    def _check_rates(self, vitals: Vitals, conditions: Conditions) -> None:
        breathing = None if vitals.breathing_derived else vitals.breathing_rate
        slow = self._clock.slow_rate(self.settings.breathing_rate_low) if vitals.state != "absent" else None
        rates = (slow if breathing is None else breathing, breathing, vitals.heart_rate, vitals.heart_rate)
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
        if vitals.position == "object":
            conditions["still_load"] = "a load on the bed shows no breathing, and is not being watched"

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
