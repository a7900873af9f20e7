"""The base class of every kind of recorded file, and the checks that they share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from sleepmon.core.errors import SleepmonError
from sleepmon.core.model import DAY_S
from sleepmon.core.samples import Floats, Intake, Sample
from sleepmon.sources.limits import MAX_GAP_S, MAX_RATE_HZ, MAX_SPAN_S
from sleepmon.sources.settings import SourceSettings

BLOCK_S = 600.0
BLOCK_CELLS = 100_000


class NothingToReadError(SleepmonError):
    """The file is valid, but has none of the wanted samples. Among the files of one night it is skipped."""


@contextmanager
def errors_naming(path: Path) -> Iterator[None]:
    """Prefix the file's name to any error that is raised while reading it."""
    try:
        yield
    except SleepmonError as error:
        raise type(error)(f"{path}: {error}") from None
    except OSError as error:
        raise SleepmonError(f"{path}: {error.strerror or error}. Check the path and its permissions.") from None


class Recording(ABC):
    """The samples of a file, with time from 0. It streams, and may be read more than once."""

    def __init__(self, path: Path, settings: SourceSettings, intake: Intake) -> None:
        self.path = path
        self.settings = settings
        self.intake = intake
        self.progress = 0.0
        """The share that has been read."""
        self.started: datetime | None = None
        """When the recording began, if the file says. It is naive if the file gives no time zone."""
        self.channels: tuple[str, ...] = ()
        """The names of its columns, where the sensor takes channels."""
        self.notes: list[str] = []
        """What was assumed or left out, for the user. The list is complete once the file has been read."""
        self.breaks: list[tuple[float, float]] = []
        """The spans in which the recorder was off. Each is added before the samples that follow it are yielded."""

    def __iter__(self) -> Iterator[Sample]:
        return self.read()

    def read(self) -> Iterator[Sample]:
        """Yield every sample, including the frozen and black frames that plain iteration leaves out."""
        self.progress = 0.0
        with errors_naming(self.path):
            yield from self._samples()
        self.progress = 1.0

    @abstractmethod
    def _samples(self) -> Iterator[Sample]: ...

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def cut_short(self, detail: str) -> None:
        """Refuse a file that ends too soon, unless the settings allow it."""
        if not self.settings.allow_cut:
            raise SleepmonError(
                f"It is cut short or damaged: {detail}. Copy it again, or read what there is with "
                "--set source.allow_cut=true."
            )
        self.note(f"The file is cut short: {detail}.")


def block_slices(times: Floats, columns: int) -> Iterator[slice]:
    """Split rows into blocks of at most `BLOCK_S` seconds and `BLOCK_CELLS` values."""
    start, max_rows = 0, max(BLOCK_CELLS // max(columns, 1), 1)
    while start < times.size:
        end = min(start + max_rows, int(times.searchsorted(times[start] + BLOCK_S)))
        yield slice(start, end)
        start = end


def check_rate(rate_hz: float) -> None:
    if rate_hz > MAX_RATE_HZ * 1.001:
        raise SleepmonError(
            f"It has {rate_hz:,.0f} samples a second, over the limit of {MAX_RATE_HZ:,}. Check its times, or thin it."
        )


def check_time(time_s: float, gap_s: float, where: str) -> None:
    """Refuse a time that would make the pipeline write rows for days on end."""
    if gap_s > MAX_GAP_S:
        raise SleepmonError(
            f"Time jumps by {gap_s:.6g} s at {where}, over the limit of {MAX_GAP_S // 3600} h. Mend or split it there."
        )
    if time_s > MAX_SPAN_S:
        raise SleepmonError(f"It passes the limit of {MAX_SPAN_S // DAY_S} days at {where}. Split it there.")
