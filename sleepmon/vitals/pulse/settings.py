"""Settings of pulse detection."""

from typing import Annotated

from msgspec import Meta

from sleepmon.section import Section


class PulseSettings(Section, frozen=True):
    """The `[pulse]` section."""

    min_rate: Annotated[float, Meta(ge=20, le=100, description="The slowest pulse looked for, a minute.")] = 30.0
    max_rate: Annotated[float, Meta(ge=80, le=260, description="The fastest pulse looked for, a minute.")] = 180.0
