"""Open a recording of any kind. The kind is told from the content, not the name."""

from pathlib import Path

from sleepmon.errors import SleepmonError
from sleepmon.samples import Intake
from sleepmon.sources.address import redact
from sleepmon.sources.recording import Recording, naming
from sleepmon.sources.settings import SourceSettings

__all__ = ["Recording", "open_recording"]

_EDF = b"0       "
_BDF = b"\xffBIOSEMI"


def open_recording(path: Path, settings: SourceSettings, intake: Intake) -> Recording:
    """Check the start of a file, and give its samples. Raises `SleepmonError`, now or while it is read."""
    with naming(Path(redact(str(path)))):
        return _reader(path, intake)(path, settings, intake)


def _reader(path: Path, intake: Intake) -> type[Recording]:
    """Readers are imported on use, so that a table loads neither OpenCV nor edfio."""
    if intake.kind == "video" and path.is_dir():
        from sleepmon.sources.video import ImageFolder

        return ImageFolder
    head = _head(path)
    if intake.kind == "video":
        from sleepmon.sources.video import VideoFile

        return VideoFile
    if head.startswith(_BDF):
        raise SleepmonError("It is 24-bit BDF, which is not read. Convert it to EDF or CSV.")
    if head.startswith(_EDF) and b"\n" not in head:
        from sleepmon.sources.edf import EdfFile

        return EdfFile
    from sleepmon.sources.tables.reader import TableFile

    return TableFile


def _head(path: Path) -> bytes:
    if path.exists() and not path.is_file():
        raise SleepmonError("It is a folder or a device. Name a file.")
    with path.open("rb") as file:
        head = file.read(184)
    if not head:
        raise SleepmonError("It is empty. Record or copy it again.")
    return head
