"""Settings of the recording."""

from typing import Annotated

from msgspec import Meta

from sleepmon.core.settings.section import Section


class RecordingSettings(Section, frozen=True):
    """The `[recording]` section."""

    new_night_hour: Annotated[
        float, Meta(ge=0, lt=24, description="The local hour at which a new night folder begins. 12.5 is 12:30.")
    ] = 12.0
    keep_days: Annotated[float, Meta(ge=0, le=36_500, description="Prune older nights. 0: never by age.")] = 30.0
    keep_mb: Annotated[
        float, Meta(ge=0, description="Prune the oldest nights when the bed's exceed this. 0: never by size.")
    ] = 2000.0
    waveform_hz: Annotated[
        int | None, Meta(description="Rows a second in waveforms.csv, 4 to 100. Unset: 10, or 25 with a pulse wave.")
    ] = None
    group: Annotated[
        str,
        Meta(description="A Unix group that may attach, answer alarms and read the nights. Empty: the owner alone."),
    ] = ""

    def __post_init__(self) -> None:
        if self.waveform_hz is not None and not 4 <= self.waveform_hz <= 100:
            raise ValueError(f"waveform_hz ({self.waveform_hz}) must be from 4 to 100")
