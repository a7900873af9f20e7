"""Settings of a source."""

from typing import Annotated

from msgspec import Meta

from sleepmon.section import Section


class SourceSettings(Section, frozen=True):
    """The `[source]` section, and each `[sources.NAME]` of a bed with more than one."""

    address: Annotated[
        str, Meta(description="A camera index or device, an RTSP or HTTP address, a serial device or URL, or a file.")
    ] = ""
    sensors: Annotated[tuple[str, ...], Meta(description="The sensors that this source feeds.")] = ()
    rate_hz: Annotated[
        float, Meta(ge=0, le=10_000, description="Samples a second, where they carry no time. 0: not stated.")
    ] = 0.0
