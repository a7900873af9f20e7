"""Settings of the alarms."""

from typing import Annotated

from msgspec import Meta

from sleepmon.core.settings.section import Section

LIMITS = (
    *("apnea_s", "breathing_rate_low", "breathing_rate_high", "heart_rate_low", "heart_rate_high"),
    "tolerated_apnea_s",
)
"""The settings that an operator may change while the monitor runs."""


class AlarmSettings(Section, frozen=True):
    """The `[alarms]` section."""

    apnea_s: Annotated[float, Meta(ge=10, le=40, description="Alarm this long after the last breath.")] = 20.0
    tolerated_apnea_s: Annotated[
        float,
        Meta(
            ge=0,
            le=120,
            description="For a sleeper known to have apneas: only a pause this long is a high alarm. Shorter ones are "
            "shown and counted, and a run of them is one medium alarm. 0: off.",
        ),
    ] = 0.0
    unseen_s: Annotated[
        float, Meta(ge=60, le=900, description="Alarm after this long with no breath, even if they move or sit.")
    ] = 120.0
    breathing_rate_low: Annotated[float, Meta(ge=0, le=60, description="Alarm under this, a minute. 0: never.")] = 6.0
    breathing_rate_high: Annotated[float, Meta(ge=10, le=150, description="Alarm over this, a minute.")] = 30.0
    heart_rate_low: Annotated[float, Meta(ge=0, le=150, description="Alarm under this, a minute. 0: never.")] = 40.0
    heart_rate_high: Annotated[float, Meta(ge=60, le=300, description="Alarm over this, a minute.")] = 130.0
    rate_delay_s: Annotated[
        float, Meta(ge=5, le=300, description="A rate must stay past its limit this long, so alarms do not chatter.")
    ] = 30.0
    pulse_lost_s: Annotated[
        float, Meta(ge=10, le=300, description="With nothing watching breathing, alarm after this long with no pulse.")
    ] = 30.0
    bed_exit: Annotated[bool, Meta(description="Alarm when the sleeper leaves the bed.")] = True
    bed_edge: Annotated[bool, Meta(description="Warn when the sleeper sits up on the edge of a pressure bed.")] = True
    reposition_min: Annotated[
        float, Meta(ge=0, le=720, description="Remind after this many minutes in one posture. 0: never.")
    ] = 0.0
    audio_pause_s: Annotated[float, Meta(ge=10, le=600, description="How long an audio pause lasts.")] = 120.0
    remind_s: Annotated[
        float,
        Meta(ge=30, le=900, description="An acknowledged high alarm, or loss of all signal, sounds again after this."),
    ] = 120.0
    sound: Annotated[bool, Meta(description="Play tones on this box. Consoles ring their bell either way.")] = True
    volume: Annotated[float, Meta(ge=0.05, le=1, description="Loudness of the tones.")] = 0.8
    speaker: Annotated[str, Meta(description="Part of the output device's name. Empty: the default one.")] = ""
    command: Annotated[
        tuple[str, ...],
        Meta(description="A program and its arguments, run with no shell at each change of an alarm."),
    ] = ()
    command_repeat_s: Annotated[
        float,
        Meta(ge=0, le=3600, description="Run the command again this often while a high alarm is unanswered. 0: off."),
    ] = 0.0

    def __post_init__(self) -> None:
        if 0 < self.tolerated_apnea_s <= self.apnea_s:
            raise ValueError(
                f"tolerated_apnea_s ({self.tolerated_apnea_s:g}) must be over apnea_s ({self.apnea_s:g}), or 0 for off"
            )
        for rate in ("breathing_rate", "heart_rate"):
            low, high = getattr(self, f"{rate}_low"), getattr(self, f"{rate}_high")
            if low >= high:
                raise ValueError(f"{rate}_low ({low:g}) must be under {rate}_high ({high:g})")
