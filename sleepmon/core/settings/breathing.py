"""Settings of breath detection."""

from typing import Annotated

from msgspec import Meta

from sleepmon.core.settings.section import Section


class BreathingSettings(Section, frozen=True):
    """The `[breathing]` section."""

    min_rate: Annotated[float, Meta(ge=2, le=60, description="The slowest breathing looked for, a minute.")] = 4.0
    max_rate: Annotated[
        float,
        Meta(
            ge=10,
            le=120,
            description="The fastest breathing looked for, a minute. Keep it under the sleeper's slowest heart rate. "
            "Breathing that speeds up past it, or jumps up to half as much again, is still followed.",
        ),
    ] = 40.0
    normal_min_rate: Annotated[float, Meta(ge=2, le=60, description="Slower breathing is `unstable`.")] = 5.0
    normal_max_rate: Annotated[float, Meta(ge=10, le=120, description="Faster breathing is `unstable`.")] = 35.0
    pause_s: Annotated[float, Meta(ge=3, le=40, description="A pause this long is an apnea.")] = 10.0
    shallow_s: Annotated[float, Meta(ge=0, le=120, description="No longer has any effect. Remove it.")] = 0.0
    rescale_after_s: Annotated[float, Meta(ge=0, le=3600, description="No longer has any effect. Remove it.")] = 0.0
    unstable_distance: Annotated[
        float,
        Meta(ge=1, le=100, description="Breathing whose spectrum is this many deviations from normal is `unstable`."),
    ] = 3.0

    def __post_init__(self) -> None:
        if self.min_rate >= self.max_rate:
            raise ValueError("min_rate must be under max_rate")
        if self.normal_min_rate >= self.normal_max_rate:
            raise ValueError("normal_min_rate must be under normal_max_rate")

    def notes(self) -> list[str]:
        """A sentence for each setting that is set, and is accepted only so that older profiles load."""
        unused = (name for name in ("shallow_s", "rescale_after_s") if getattr(self, name))
        return [f"breathing.{name} no longer has any effect. Remove it from the profile." for name in unused]
