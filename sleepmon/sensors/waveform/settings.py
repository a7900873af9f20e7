"""Settings of the waveform sensor."""

from typing import Annotated, Literal

from msgspec import Meta

from sleepmon.core.settings.section import Section


class WaveformSettings(Section, frozen=True):
    """The `[waveform]` section."""

    single: Annotated[
        Literal["volume", "flow"],
        Meta(description="What a lone `chest` channel, such as a serial line of one number, measures."),
    ] = "volume"
    thermistor: Annotated[
        bool,
        Meta(description="Read `flow` as a thermistor, without integrating it, whatever its label."),
    ] = False
