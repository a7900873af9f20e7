"""Settings of pulse detection."""

from typing import Annotated

from msgspec import Meta

from sleepmon.core.settings.section import Section


class PulseSettings(Section, frozen=True):
    """The `[pulse]` section."""

    min_rate: Annotated[float, Meta(ge=20, le=100, description="The slowest pulse looked for, a minute.")] = 30.0
    max_rate: Annotated[float, Meta(ge=80, le=260, description="The fastest pulse looked for, a minute.")] = 180.0
    hold_s: Annotated[
        float, Meta(ge=0, le=10, description="How long the last rate stays on show once its evidence has gone.")
    ] = 2.0

    def __post_init__(self) -> None:
        if self.min_rate >= self.max_rate:
            raise ValueError("pulse.min_rate must be under pulse.max_rate")
