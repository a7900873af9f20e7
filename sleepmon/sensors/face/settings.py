"""Settings of the face sensor."""

from typing import Annotated, Literal

from msgspec import Meta

from sleepmon.core.settings.section import Section

MIN_REGION = 0.02


class FaceSettings(Section, frozen=True):
    """The `[face]` section."""

    region: Annotated[
        tuple[float, ...],
        Meta(
            description="Measure the largest circle in this box, and search for no face: left, top, right, bottom, "
            "as fractions of the picture. Empty: search."
        ),
    ] = ()
    method: Annotated[
        Literal["auto", "brightness"],
        Meta(description="`auto` uses colour where that shows the pulse better. `brightness` never does."),
    ] = "auto"
    skin_search: Annotated[
        bool,
        Meta(description="With no face in view, look for any skin that pulses. Turn it off if a visitor may be seen."),
    ] = True

    def __post_init__(self) -> None:
        if self.region and not _is_box(self.region):
            raise ValueError(
                f"face.region is {list(self.region)}: give [left, top, right, bottom] as fractions from 0 to 1, "
                f"at least {MIN_REGION} wide and high, such as [0.4, 0.2, 0.6, 0.5]"
            )


def _is_box(edges: tuple[float, ...]) -> bool:
    if len(edges) != 4 or not all(0 <= edge <= 1 for edge in edges):
        return False
    left, top, right, bottom = edges
    return min(right - left, bottom - top) >= MIN_REGION
