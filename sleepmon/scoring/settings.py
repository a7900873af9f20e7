"""Settings of the night's scoring."""

from typing import Annotated

from msgspec import Meta

from sleepmon.core.settings.section import Section


class ScoringSettings(Section, frozen=True):
    """The `[scoring]` section. An event lasts at least `breathing.pause_s`."""

    apnea_depth: Annotated[
        float,
        Meta(
            ge=0.02,
            le=0.5,
            description="Breathing under this share of the baseline has stopped. The AASM's 0.1 is for airflow: "
            "the body's surface rarely goes so still.",
        ),
    ] = 0.2
    reduced_depth: Annotated[
        float, Meta(ge=0.3, le=0.9, description="Breathing under this share of the baseline is reduced.")
    ] = 0.7
    hypopnea_depth: Annotated[
        float,
        Meta(
            ge=0.1,
            le=0.9,
            description="Reduced breathing is a hypopnea when half of it is under this share of even the smaller "
            "breaths before it. This stands in for the oxygen drop or arousal that the AASM asks for.",
        ),
    ] = 0.6
    unsteady_depth: Annotated[
        float,
        Meta(ge=0.1, le=0.9, description="It is also one when half of it is under this share of the larger breaths."),
    ] = 0.4
    increased_depth: Annotated[
        float, Meta(ge=1.1, le=5, description="A breath over this multiple of the standard volume is increased.")
    ] = 1.5
    tachypnea_ratio: Annotated[
        float, Meta(ge=1.1, le=5, description="Breathing this many times faster than the sleeper's usual is tachypnea.")
    ] = 1.5

    def __post_init__(self) -> None:
        if not self.apnea_depth < self.unsteady_depth <= self.hypopnea_depth <= self.reduced_depth:
            raise ValueError("apnea_depth, unsteady_depth, hypopnea_depth and reduced_depth must rise in that order")
