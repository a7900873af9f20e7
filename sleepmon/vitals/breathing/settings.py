"""Settings of breath detection."""

from typing import Annotated

from msgspec import Meta

from sleepmon.section import Section


class BreathingSettings(Section, frozen=True):
    """The `[breathing]` section."""

    min_rate: Annotated[float, Meta(ge=2, le=60, description="The slowest breathing looked for, a minute.")] = 4.0
    max_rate: Annotated[float, Meta(ge=10, le=120, description="The fastest breathing looked for, a minute.")] = 45.0
    normal_min_rate: Annotated[float, Meta(ge=2, le=60, description="Slower breathing is `unstable`.")] = 5.0
    normal_max_rate: Annotated[float, Meta(ge=10, le=120, description="Faster breathing is `unstable`.")] = 35.0
    pause_s: Annotated[float, Meta(ge=3, le=40, description="A pause this long is an apnea.")] = 10.0
