"""Settings of the FG sensor, of a unit that does its own image processing, and of the bed switches."""

from typing import Annotated, Literal

from msgspec import Meta

from sleepmon.core.settings.section import Section

Share = Annotated[float, Meta(ge=0, le=1)]
Side = Literal["auto", "left", "right", "top", "bottom"]


class FgSettings(Section, frozen=True):
    """The `[fg]` section."""

    region: Annotated[
        tuple[Share, Share, Share, Share],
        Meta(description="The part of the picture that shows the bed: left, top, right and bottom, each 0 to 1."),
    ] = (0.0, 0.0, 1.0, 1.0)
    threshold: Annotated[
        float, Meta(ge=0, le=65_535, description="How much brighter than its background a spot is. 0: measured.")
    ] = 0.0
    spot_px: Annotated[
        float, Meta(ge=0, le=100, description="A spot's diameter at half its brightness. 0: measured.")
    ] = 0.0
    pitch_px: Annotated[float, Meta(ge=0, le=500, description="From one spot to the next. 0: measured.")] = 0.0
    small_window_px: Annotated[
        float,
        Meta(ge=0, le=100, description="Width of the search window for breathing. 0: 3/16 of the pitch, at least 4."),
    ] = 0.0
    baseline_deg: Annotated[
        Annotated[float, Meta(ge=-360, le=360)] | None,
        Meta(description="Which way spots move when the bedding rises: 0 is right and 90 is down. Unset: measured."),
    ] = None
    head: Annotated[
        Side, Meta(description="The side of the picture where the head is. `auto`: away from the projector.")
    ] = "auto"

    distance_mm: Annotated[
        float, Meta(ge=0, le=10_000, description="From the camera's lens to the empty mattress. 0: not known.")
    ] = 0.0
    baseline_mm: Annotated[
        float, Meta(ge=0, le=5000, description="From the camera's lens to the projector. 0: not known.")
    ] = 0.0
    focal_px: Annotated[
        float, Meta(ge=0, le=50_000, description="The lens's focal length over the size of a pixel. 0: not known.")
    ] = 0.0
    empty_grid: Annotated[
        tuple[float, ...],
        Meta(description="The spots on the empty bed, as the eight numbers in the sensor's note. Empty: learned."),
    ] = ()
    empty_height_mm: Annotated[
        float, Meta(gt=0, le=300, description="With the rig's geometry, anything higher than this may be a person.")
    ] = 50.0
    side_ratio: Annotated[
        float, Meta(gt=0, le=5, description="A body whose height over its width is above this lies on its side.")
    ] = 0.7

    unit_inhale: Annotated[
        Literal["positive", "negative"], Meta(description="The sign of a unit's Q1 while the sleeper inhales.")
    ] = "positive"
    unit_moving_q2: Annotated[
        float, Meta(ge=0, description="A unit's Q2 from which the sleeper is moving (Th1). 0: from the usual Q2.")
    ] = 0.0
    stopped_volume_px: Annotated[
        float,
        Meta(ge=0, description="A smaller quasi tidal volume is no breath (Th2). 0: from noise and the usual breath."),
    ] = 0.0

    switch_closed: Annotated[
        Literal["nonzero", "zero"], Meta(description="What a bed switch sends while it is pressed.")
    ] = "nonzero"
    switches_lying: Annotated[
        int, Meta(ge=1, le=9, description="Someone lies in bed when at least this many switches are pressed.")
    ] = 3
    switches_empty: Annotated[
        int, Meta(ge=0, le=8, description="The bed is empty when at most this many switches are pressed.")
    ] = 1

    def __post_init__(self) -> None:
        left, top, right, bottom = self.region
        if left >= right or top >= bottom:
            raise ValueError("fg.region is left, top, right, bottom: right must exceed left, and bottom exceed top")
        if 0 < sum(map(bool, (self.distance_mm, self.baseline_mm, self.focal_px))) < 3:
            raise ValueError("give all of fg.distance_mm, fg.baseline_mm and fg.focal_px, or none of them")
        if self.empty_grid and not _is_grid(self.empty_grid):
            raise ValueError("fg.empty_grid is not a grid: copy the eight numbers from the sensor's note")
        if self.switches_empty >= self.switches_lying:
            raise ValueError("fg.switches_empty must be less than fg.switches_lying")

    @property
    def has_geometry(self) -> bool:
        return self.distance_mm > 0


def _is_grid(numbers: tuple[float, ...]) -> bool:
    """Whether these are the first eight entries of a homography with cells of a pixel or more."""
    if len(numbers) != 8:
        return False
    a, b, c, d, e, f, g, h = numbers
    return 1 <= abs(a * (e - f * h) - b * (d - f * g) + c * (d * h - e * g)) < 1e9
