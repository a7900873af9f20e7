"""Settings of the camera sensor."""

from typing import Annotated, Literal

from msgspec import Meta

from sleepmon.core.settings.section import Section

Fraction = Annotated[float, Meta(ge=0, le=1)]
MIN_SIDE = 0.05


class CameraSettings(Section, frozen=True):
    """The `[camera]` section."""

    method: Annotated[
        Literal["motion", "difference"],
        Meta(description="`motion` follows the signed shift of the picture. `difference` is Nakai's frame difference."),
    ] = "motion"
    bed_area: Annotated[
        tuple[Fraction, Fraction, Fraction, Fraction],
        Meta(description="Left, top, right and bottom of the part that is watched, as fractions of the picture."),
    ] = (0.0, 0.0, 1.0, 1.0)
    large_movement: Annotated[
        float,
        Meta(ge=0.005, le=0.5, description="The share of the bed area that moves in a large movement, at least."),
    ] = 0.04

    def __post_init__(self) -> None:
        left, top, right, bottom = self.bed_area
        if min(right - left, bottom - top) < MIN_SIDE:
            raise ValueError(
                f"bed_area is [left, top, right, bottom], at least {MIN_SIDE} wide and high, not {list(self.bed_area)}"
            )
