"""Settings of a source."""

import codecs
from typing import Annotated, Literal

from msgspec import Meta, field

from sleepmon.core.settings.section import Section
from sleepmon.sources.limits import MAX_RATE_HZ

Framing = Literal["lines", "rows", "trailer", "zero-runs", "sensing-tex", "checksummed"]
Integer = Literal["u8", "u16le", "u16be"]
INTEGER_DTYPES = {"u8": "u1", "u16le": "<u2", "u16be": ">u2"}


class SourceSettings(Section, frozen=True):
    """The `[source]` section, and each `[sources.NAME]` of a bed with more than one."""

    address: Annotated[
        str,
        Meta(
            description='A camera index or device, an RTSP or HTTP URL, a serial device or URL, a file, or "command".'
        ),
    ] = ""
    command: Annotated[
        tuple[str, ...],
        Meta(description='With the address "command": the program to read, and its arguments. It runs with no shell.'),
    ] = ()
    sensors: Annotated[tuple[str, ...], Meta(description="The sensors that this source feeds.")] = ()
    rate_hz: Annotated[
        float, Meta(ge=0, le=MAX_RATE_HZ, description="Samples a second, where they carry no time. 0: not stated.")
    ] = 0.0
    invert_from: Annotated[
        float | Literal["off"],
        Meta(description="For a sensor that reads lower under more load: each value is subtracted from this number."),
    ] = "off"

    baud: Annotated[int, Meta(ge=50, le=12_000_000, description="Serial: the speed of the line.")] = 115_200
    framing: Annotated[Framing, Meta(description="Serial: how the bytes divide into frames.")] = "lines"
    start_command: Annotated[str, Meta(description="Serial: sent on connecting, and again while no frames come.")] = ""
    stop_command: Annotated[str, Meta(description="Serial: sent before the port is closed.")] = ""
    marker: Annotated[
        str, Meta(description="Serial: in hexadecimal, what ends a `trailer` frame or starts a `checksummed` one.")
    ] = ""
    value_type: Annotated[Integer, Meta(description="Serial: a cell of a `trailer` or `checksummed` frame.")] = "u8"
    length_type: Annotated[
        Integer, Meta(description="Serial: the count of payload bytes in a `checksummed` frame.")
    ] = "u16be"
    crc_start: Annotated[int, Meta(ge=0, le=0xFFFF, description="Serial: the start value of the CRC-16.")] = 0
    crc_from: Annotated[
        Literal["marker", "length", "payload"], Meta(description="Serial: the first part that the CRC-16 covers.")
    ] = "payload"
    ignore_fields: Annotated[
        tuple[int, ...],
        Meta(
            description="Serial lines and bare or mat tables: fields that are no values. 1 is the first, -1 the last."
        ),
    ] = ()
    clock_field: Annotated[
        int,
        Meta(description="Serial lines and bare tables: the field with the device's clock. 1 is the first. 0: none."),
    ] = 0

    channels: Annotated[
        dict[str, str],
        Meta(description='Tables, EDF and labelled lines: the label of each channel, as in { chest = "Belt 2" }.'),
    ] = field(default_factory=dict)
    time_column: Annotated[
        str, Meta(description='Tables: the name of the time column, if unusual. "none": a table or line has no time.')
    ] = ""
    time_unit: Annotated[
        Literal["auto", "s", "ms", "us", "min"],
        Meta(description="Tables: the unit of times or beat intervals, where the header does not say."),
    ] = "auto"
    decimal: Annotated[Literal["auto", ".", ","], Meta(description="Tables: the decimal mark.")] = "auto"
    encoding: Annotated[str, Meta(description="Tables: the text encoding, such as cp1251. Empty: detect it.")] = ""
    allow_cut: Annotated[
        bool, Meta(description="Gzip, EDF and video files: read one that is cut short as far as it goes.")
    ] = False

    width: Annotated[int, Meta(ge=0, le=8192, description="Local camera: the width to ask for. 0: 640.")] = 0
    height: Annotated[int, Meta(ge=0, le=8192, description="Local camera: the height to ask for. 0: 480.")] = 0
    frame_rate_hz: Annotated[
        float, Meta(ge=0, le=240, description="Local camera: the frame rate to ask for. 0: 30.")
    ] = 0.0
    exposure_ms: Annotated[
        float, Meta(ge=0, le=1000, description="Local camera: a fixed exposure, as the pulse needs. 0: leave it be.")
    ] = 0.0
    pixel_format: Annotated[
        str, Meta(max_length=4, description="Local camera: the format to ask for, such as MJPG, GREY or Y16.")
    ] = ""
    ca_file: Annotated[
        str, Meta(description="HTTPS camera: a PEM file of the authority that signed it. Empty: the system's.")
    ] = ""
    rotation: Annotated[Literal[0, 90, 180, 270], Meta(description="Video: degrees to turn it clockwise.")] = 0

    def __post_init__(self) -> None:
        try:
            marker = bytes.fromhex(self.marker)
        except ValueError:
            raise ValueError(f'marker must be hexadecimal bytes such as "AA 55", not {self.marker!r}') from None
        if not marker and self.framing in ("trailer", "checksummed"):
            raise ValueError(f'framing "{self.framing}" needs a marker, such as "AA 55"')
        if 0 in self.ignore_fields:
            raise ValueError("ignore_fields counts from 1, or back from -1")
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except (LookupError, ValueError):
            raise ValueError(f"encoding {self.encoding!r} is not known: try utf-8, cp1252 or shift_jis") from None

    def value_fields(self, count: int) -> list[int]:
        """Which of a line's `count` fields hold values, counted from 0."""
        others = {place - 1 if place > 0 else count + place for place in (*self.ignore_fields, self.clock_field)}
        return [index for index in range(count) if index not in others]

    @property
    def clock_index(self) -> int:
        """`clock_field` as an index into a line's fields."""
        return self.clock_field - 1 if self.clock_field > 0 else self.clock_field
