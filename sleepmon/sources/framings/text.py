"""Decimal text, as Arduino sketches print it."""

import re
from functools import lru_cache

from sleepmon.core.errors import SleepmonError
from sleepmon.core.samples import Intake
from sleepmon.sources.framings.base import BadFrameError, DelimitedDecoder, Packet, Splitter
from sleepmon.sources.limits import MAX_LABELS, MAX_LINE_CHARACTERS
from sleepmon.sources.names import find_channels, is_fg_record
from sleepmon.sources.settings import SourceSettings

_SEPARATORS = bytes.maketrans(b",;", b"  ")
# A label may be several words, but never reaches across a comma. `Flow (L/s): 3` and `"flow": 3` are labels too.
_FIELD = re.compile(r"""(?:([^\W\d][^:=,;|\t"']{0,40})["']? ?[:=][ \t"']*)?([^\s,;|()\[\]{}<>"']+)""")
_TIME_OF_DAY = re.compile(rb"^[(\[]?(\d{4}-\d\d-\d\d[T ])?\d?\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:?\d\d)?\]?( ->|:)?")
_NUMBER = re.compile(rb"[-+]?[\d.]+(e[-+]?\d+)?|nan|inf", re.IGNORECASE)


def _numbers(fields: list[bytes]) -> list[float]:
    try:
        return list(map(float, fields))
    except ValueError:
        words = [field for field in fields if not _NUMBER.fullmatch(field)]
        if not 0 < len(words) < len(fields) or not words[0].isascii() or not words[0].decode().isprintable():
            raise BadFrameError from None
        word = words[0][:20].decode()
        raise BadFrameError(f"{word!r} is not a number. List its field in source.ignore_fields") from None


def _fields(line: bytes) -> list[bytes]:
    return line.translate(_SEPARATORS).split()


class _Text(DelimitedDecoder):
    """Lines that end in LF, CRLF or CR, with fields separated by commas, semicolons, tabs or spaces."""

    def __init__(self, settings: SourceSettings, intake: Intake) -> None:
        super().__init__(settings, intake)
        self.splitter = Splitter(b"\n", MAX_LINE_CHARACTERS)
        self._after_return = False

    def feed(self, data: bytes) -> list[Packet]:
        if not data:
            return []
        rest = data.removeprefix(b"\n") if self._after_return else data
        self._after_return = data.endswith(b"\r")
        return super().feed(rest.replace(b"\r\n", b"\n").replace(b"\r", b"\n"))

    def packet(self, fields: list[bytes]) -> Packet:
        settings = self.settings
        if not settings.clock_field and not settings.ignore_fields:
            return Packet(_numbers(fields))
        ticks = self.ticks(fields)
        return Packet(_numbers([fields[index] for index in settings.value_fields(len(fields))]), ticks)

    def ticks(self, fields: list[bytes]) -> float | None:
        place = self.settings.clock_field
        if abs(place) > len(fields):
            raise BadFrameError(f"lines of {len(fields)} fields arrive, but source.clock_field is {place}")
        return _numbers([fields[self.settings.clock_index]])[0] if place else None


class Lines(_Text):
    """One frame on each line. Values are assigned by their labels if those name channels, and otherwise by order."""

    def __init__(self, settings: SourceSettings, intake: Intake) -> None:
        super().__init__(settings, intake)
        self._form: object = None
        self._last_form: object = None
        self._by_position = bool(settings.clock_field or settings.ignore_fields)
        """Whether settings refer to fields by position, so that no field may be skipped."""
        self._find_channels = lru_cache(16)(self._channels)

    def parse(self, piece: bytes) -> Packet | None:
        if not (fields := _fields(piece)):
            return None
        labels: tuple[str, ...] = ()
        try:
            packet = self._plain(fields)
        except BadFrameError:
            labels, packet = self._decorated(piece)
        if self.intake.cells:
            self.check_count(len(packet.values))
        elif not len(packet.values):
            raise BadFrameError(
                "source.ignore_fields and source.clock_field leave no value" if self._by_position else ""
            )
        # The form is set by two equal lines in a row. The first line may be partial, or joined to a boot banner.
        form = (packet.names or labels, len(packet.values))
        if form == self._last_form:
            self._form = form
        elif self._last_form and not self._form:
            self.last_error = "each line has other fields than the last. Print all the values of a sample on one line"
        self._last_form = form
        if self._form and form != self._form:
            raise BadFrameError
        return packet if self._form else None

    def _plain(self, fields: list[bytes]) -> Packet:
        if "q1" in self.intake.channels and is_fg_record([field.decode("latin-1") for field in fields]):
            return Packet(_numbers(fields[2:4]), names=("q1", "q2"))
        return self.packet(fields)

    def _decorated(self, line: bytes) -> tuple[tuple[str, ...], Packet]:
        """The labels and values of `chest:1.0,abdomen:2.0`, `(1.0, 2.0)`, `Load = 3.5 kg` or `23:59:58 512`."""
        text = (line if self._by_position else _TIME_OF_DAY.sub(b"", line)).decode(errors="replace")
        pairs = [(label.strip(), value.encode()) for label, value in _FIELD.findall(text)]
        if not self._by_position and any(label for label, _ in pairs):
            pairs = [(label, value) for label, value in pairs if label or _NUMBER.fullmatch(value)]
        labels, fields = tuple(label for label, _ in pairs), [value for _, value in pairs]
        labelled = any(labels) and self.intake.channels
        if labelled and len(labels) > MAX_LABELS:
            raise BadFrameError(f"a line with labels may have {MAX_LABELS} fields, not {len(labels)}. Print fewer")
        channels = self._find_channels(labels) if labelled else {}
        if not channels:
            return labels, self.packet(fields)
        return labels, Packet(_numbers([fields[at] for at in channels.values()]), self.ticks(fields), tuple(channels))

    def _channels(self, labels: tuple[str, ...]) -> dict[str, int]:
        try:
            return find_channels(labels, self.settings, self.intake)
        except SleepmonError as error:
            raise BadFrameError(str(error).rstrip(".")) from None


class RowLines(_Text):
    """One row of the mat on each line, and a blank line to end the frame."""

    def __init__(self, settings: SourceSettings, intake: Intake) -> None:
        super().__init__(settings, intake)
        self._fields: list[bytes] = []

    def parse(self, piece: bytes) -> Packet | None:
        if fields := _fields(piece):
            self._fields += fields
            if sum(map(len, fields)) > 32 * len(fields) or len(self._fields) > 4 * self.count + 4096:
                self._fields = []
                raise BadFrameError('lines arrive, but no blank line to end a frame. Try source.framing = "lines"')
            return None
        fields, self._fields = self._fields, []
        if not fields:
            return None
        packet = self.packet(fields)
        self.check_count(len(packet.values))
        return packet
