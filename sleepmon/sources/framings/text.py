"""Decimal text, as Arduino sketches print it."""

from sleepmon.samples import Intake
from sleepmon.sources.framings.base import BadFrameError, DelimitedDecoder, Packet, Splitter
from sleepmon.sources.limits import MAX_LINE_CHARACTERS
from sleepmon.sources.names import is_fg_record
from sleepmon.sources.settings import SourceSettings

_SEPARATORS = bytes.maketrans(b",;", b"  ")


def _numbers(fields: list[bytes]) -> list[float]:
    try:
        return list(map(float, fields))
    except ValueError:
        raise BadFrameError from None


class _Text(DelimitedDecoder):
    """Lines that end in LF, CRLF or CR, of fields split by commas, semicolons, tabs or spaces."""

    def __init__(self, settings: SourceSettings, intake: Intake) -> None:
        super().__init__(settings, intake)
        self.splitter = Splitter(b"\n", MAX_LINE_CHARACTERS)
        self._after_return = False

    def feed(self, data: bytes) -> list[Packet]:
        if not data:
            return []
        rest = data.removeprefix(b"\n") if self._after_return else data
        self._after_return = data.endswith(b"\r")
        return super().feed(rest.replace(b"\r\n", b"\n").replace(b"\r", b"\n").translate(_SEPARATORS))

    def packet(self, fields: list[bytes]) -> Packet:
        settings = self.settings
        if not settings.clock_field and not settings.ignore_fields:
            return Packet(_numbers(fields))
        if abs(settings.clock_field) > len(fields):
            raise BadFrameError(f"lines of {len(fields)} fields arrive, but the clock is field {settings.clock_field}")
        ticks = _numbers([fields[settings.clock_index]])[0] if settings.clock_field else None
        return Packet(_numbers([fields[index] for index in settings.value_fields(len(fields))]), ticks)


class Lines(_Text):
    """A frame a line. A line with fewer numbers than there are channels gives the first ones."""

    _width = 0
    _last_width = 0

    def parse(self, piece: bytes) -> Packet | None:
        fields = piece.split()
        if not fields:
            return None
        if "q1" in self.intake.channels and is_fg_record([field.decode("latin-1") for field in fields]):
            packet = Packet(_numbers(fields[2:4]))
        else:
            packet = self.packet(fields)
        width = len(packet.values)
        if self.intake.cells or not 0 < width <= self.count:
            self.check_count(width)
        # It takes two lines to set the width. The first after opening may be a tail, or be glued to a banner.
        if width == self._last_width:
            self._width = width
        self._last_width = width
        if self._width and width != self._width:
            raise BadFrameError
        return packet if self._width else None


class RowLines(_Text):
    """A row of the mat a line, and a blank line to end the frame."""

    def __init__(self, settings: SourceSettings, intake: Intake) -> None:
        super().__init__(settings, intake)
        self._fields: list[bytes] = []

    def parse(self, piece: bytes) -> Packet | None:
        if fields := piece.split():
            self._fields += fields
            if sum(map(len, fields)) > 32 * len(fields) or len(self._fields) > 4 * self.count + 4096:
                self._fields = []
                raise BadFrameError("lines arrive, but no blank line to end a frame")
            return None
        fields, self._fields = self._fields, []
        if not fields:
            return None
        packet = self.packet(fields)
        self.check_count(len(packet.values))
        return packet
