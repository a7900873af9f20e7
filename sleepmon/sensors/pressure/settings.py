"""Settings of the pressure bed."""

from typing import Annotated, Literal

from msgspec import Meta

from sleepmon.core.settings.section import Section

BED_WIDTHS_M = (0.75, 0.95)
"""Mats for a single bed are this wide, whatever their grid."""


class MatSettings(Section, frozen=True):
    """The `[mat]` section. Rotation, then flips, must bring the head to row 0 as seen from above."""

    rows: Annotated[int, Meta(ge=1, le=64, description="Rows of cells in a frame, as the mat sends it.")] = 21
    columns: Annotated[int, Meta(ge=1, le=64, description="Cells in a row, as the mat sends it.")] = 10
    row_order: Annotated[
        tuple[int, ...],
        Meta(
            description="For a mat wired out of order: the rows as sent, from 0, listed as they lie. "
            "Unused unless it lists `rows` rows."
        ),
    ] = ()
    rotation: Annotated[
        Literal[0, 90, 180, 270], Meta(description="Degrees to turn each frame clockwise, before any flip.")
    ] = 0
    flip_rows: Annotated[bool, Meta(description="Swap head and foot.")] = False
    flip_columns: Annotated[bool, Meta(description="Swap left and right.")] = False
    length_m: Annotated[float, Meta(ge=0.01, le=3, description="The sensing area from head to foot.")] = 1.85
    width_m: Annotated[
        float, Meta(ge=0, le=3, description="The sensing area from side to side. 0: square cells, within 0.75-0.95 m.")
    ] = 0.0
    empty_level: Annotated[
        float | None,
        Meta(description="What a cell reads, on average, with nobody in bed. Only a coarse mat needs telling."),
    ] = None
    breathing_method: Annotated[
        Literal["curves", "activity"],
        Meta(description="`curves`: chest and abdomen. `activity`: the paper's count of two activity peaks a breath."),
    ] = "curves"
    pulse_method: Annotated[
        Literal["harmonics", "spectrum"],
        Meta(description="`harmonics`: the harmonics of a beat. `spectrum`: the paper's strongest peak in 0.6-3 Hz."),
    ] = "harmonics"

    def __post_init__(self) -> None:
        if sorted(self.row_order) != list(range(len(self.row_order))):
            raise ValueError(f"row_order must list each of 0 to {len(self.row_order) - 1} once")

    @property
    def shape(self) -> tuple[int, int]:
        """Rows from head to foot, and columns from side to side."""
        return (self.columns, self.rows) if self.rotation % 180 else (self.rows, self.columns)

    @property
    def size_m(self) -> tuple[float, float]:
        """The length and the width of the sensing area."""
        rows, columns = self.shape
        narrowest, widest = BED_WIDTHS_M
        return self.length_m, self.width_m or min(max(self.length_m * columns / rows, narrowest), widest)

    @property
    def cell_m(self) -> tuple[float, float]:
        """The pitch of the rows, and that of the columns."""
        return self.size_m[0] / self.shape[0], self.size_m[1] / self.shape[1]
