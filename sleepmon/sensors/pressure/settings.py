"""Settings of the pressure bed."""

from typing import Annotated

from msgspec import Meta

from sleepmon.section import Section


class MatSettings(Section, frozen=True):
    """The `[mat]` section."""

    rows: Annotated[int, Meta(ge=1, le=64, description="Rows of cells in a frame, as the mat sends it.")] = 21
    columns: Annotated[int, Meta(ge=1, le=64, description="Cells in a row, as the mat sends it.")] = 10
