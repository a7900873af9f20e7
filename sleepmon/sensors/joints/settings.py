"""Settings of joint tracking."""

from typing import Annotated

from msgspec import Meta

from sleepmon.core.settings.section import Section


class JointSettings(Section, frozen=True):
    """The `[joints]` section."""

    height_m: Annotated[
        float, Meta(ge=0, le=2.3, description="The person's height, 1 m or more. 0: fit it to the pressure map.")
    ] = 0.0
    least_correlation: Annotated[
        float, Meta(ge=0, le=1, description="No joints are given while the model's map fits the measured one worse.")
    ] = 0.65

    def __post_init__(self) -> None:
        if 0 < self.height_m < 1:
            raise ValueError(f"height_m is {self.height_m}, but the body model starts at 1 m; use 0 to have it fitted")
