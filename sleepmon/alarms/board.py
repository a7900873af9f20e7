"""The alarms on display: latching, acknowledgement and the audio pause."""

from collections.abc import Mapping

from msgspec.structs import replace

from sleepmon.alarms.settings import AlarmSettings
from sleepmon.core.model import PRIORITIES, Alarm, AlarmChange, Priority

# Alarms about the sleeper latch, so that one that came and went is still seen. Technical ones end with their cause.
KINDS: dict[str, tuple[Priority, bool]] = {
    "apnea": ("high", True),
    "no_breathing_found": ("high", True),
    "breathing_rate_low": ("medium", True),
    "breathing_rate_high": ("medium", True),
    "breathing_shallow": ("medium", True),
    "repeated_apneas": ("medium", True),
    "heart_rate_low": ("medium", True),
    "heart_rate_high": ("medium", True),
    "bed_exit": ("medium", True),
    "signal_lost": ("medium", False),
    "recording_failed": ("medium", False),
    "monitor_fault": ("medium", False),
    "still_load": ("medium", False),
    "bed_edge": ("low", False),
    "reposition_due": ("low", False),
    "sound_failed": ("low", False),
}


class AlarmBoard:
    """Told each second which conditions hold. Every change comes back as a row for alarms.csv."""

    def __init__(self, settings: AlarmSettings) -> None:
        self._settings = settings
        self._alarms: dict[str, Alarm] = {}
        self._acknowledged_s: dict[str, float] = {}
        self._paused_until_s = 0.0

    @property
    def alarms(self) -> tuple[Alarm, ...]:
        """Most urgent first."""
        return tuple(
            sorted(self._alarms.values(), key=lambda a: (PRIORITIES.index(a.priority), a.acknowledged, not a.active))
        )

    def update(self, time_s: float, conditions: Mapping[str, str], *, blind: bool = False) -> list[AlarmChange]:
        """`blind` says that a lost signal leaves nothing watching, so that it must not stay silenced."""
        changes = []
        for name, alarm in list(self._alarms.items()):
            if alarm.active and name not in conditions:
                changes.append(AlarmChange(time_s, name, alarm.priority, "cleared"))
                self._keep(replace(alarm, active=False, ended_s=time_s))
        for name, detail in conditions.items():
            standing = self._alarms.get(name)
            if standing is None or not standing.active:
                self._alarms[name] = Alarm(name, KINDS[name][0], detail, time_s)
                self._paused_until_s = 0.0  # A new alarm breaks through an audio pause.
                changes.append(AlarmChange(time_s, name, KINDS[name][0], "raised", detail))
            elif (
                standing.acknowledged
                and (standing.priority == "high" or (blind and name == "signal_lost"))
                and time_s - self._acknowledged_s[name] >= self._settings.remind_s
            ):
                self._alarms[name] = replace(standing, acknowledged=False)
            elif standing.detail != detail:
                self._alarms[name] = replace(standing, detail=detail)
        return changes

    def acknowledge(self, time_s: float, user: str, only: tuple[str, float] | None = None) -> list[AlarmChange]:
        """Silence every alarm, or `only` the one of a name that was raised at a time.

        Those whose cause still holds stay on display.
        """
        waiting = [a for a in self.alarms if not a.acknowledged and only in (None, (a.name, a.raised_s))]
        for alarm in waiting:
            self._acknowledged_s[alarm.name] = time_s
            self._keep(replace(alarm, acknowledged=True))
        return [AlarmChange(time_s, alarm.name, alarm.priority, "acknowledged", user=user) for alarm in waiting]

    def pause_audio(self, time_s: float, *, paused: bool = True) -> None:
        self._paused_until_s = time_s + self._settings.audio_pause_s if paused else 0.0

    def audio_paused_s(self, time_s: float) -> float:
        """Seconds of the pause that are left."""
        return max(self._paused_until_s - time_s, 0.0)

    def sounding(self, time_s: float) -> Priority | None:
        """The priority that should be heard."""
        if self.audio_paused_s(time_s):
            return None
        return next((alarm.priority for alarm in self.alarms if not alarm.acknowledged), None)

    def _keep(self, alarm: Alarm) -> None:
        if alarm.active or (KINDS[alarm.name][1] and not alarm.acknowledged):
            self._alarms[alarm.name] = alarm
        else:
            del self._alarms[alarm.name]
