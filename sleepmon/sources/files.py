"""Open a recording of any kind. The kind is told from the content, not the name."""

from collections.abc import Sequence
from pathlib import Path

from sleepmon.core.errors import SleepmonError
from sleepmon.core.samples import Intake
from sleepmon.sources.address import redact
from sleepmon.sources.edf.header import is_edf
from sleepmon.sources.edf.reader import EdfFile
from sleepmon.sources.names import quoted_list
from sleepmon.sources.parts import JoinedRecording
from sleepmon.sources.recording import NothingToReadError, Recording, errors_naming
from sleepmon.sources.settings import SourceSettings

__all__ = ["Recording", "edf_files", "open_recording", "read_start"]


def open_recording(path: Path | Sequence[Path], settings: SourceSettings, intake: Intake) -> Recording:
    """Open a recording and check its start. Raises `SleepmonError`, now or while it is read.

    Several files, or a folder of EDF files, are joined into one recording. Any with nothing to read are skipped.
    """
    given = [path] if isinstance(path, Path) else list(path)
    paths = [file for each in given for file in _expand_folder(each, intake)]
    parts, skipped = [], {}
    for file in dict.fromkeys(paths):
        try:
            with errors_naming(Path(redact(str(file)))):
                parts.append(_reader(file, intake)(file, settings, intake))
        except NothingToReadError as error:
            skipped[file] = error
    if not parts:
        largest = skipped[max(skipped, key=lambda file: file.stat().st_size)]
        raise largest if paths == given else SleepmonError(f"No EDF file in the folder can be used. {largest}")
    recording = parts[0] if len(parts) == 1 else JoinedRecording(parts)
    if len(parts) == 1 and paths != given:
        recording.note(f"Of the folder, only {recording.path.name} was read.")
    if skipped:
        names = [file.name for file in skipped]
        recording.note(f"Files passed over, as they hold nothing that this profile reads: {quoted_list(names)}.")
    return recording


def edf_files(folder: Path) -> list[Path]:
    """The files in a folder that are EDF by their name or by their content."""
    files = sorted(file for file in folder.iterdir() if file.is_file() and not file.name.startswith("."))
    return [
        file for file in files if file.suffix.lower() == ".edf" or (file.stat().st_size and is_edf(read_start(file)))
    ]


def read_start(path: Path) -> bytes:
    """Read enough of a file to detect its kind."""
    if path.exists() and not path.is_file():
        raise SleepmonError("It is a device or a pipe. Name a file.")
    with path.open("rb") as file:
        start = file.read(512)
    if not start:
        raise NothingToReadError("It is empty. Record or copy it again.")
    return start


def _expand_folder(path: Path, intake: Intake) -> list[Path]:
    with errors_naming(Path(redact(str(path)))):
        if intake.kind == "video" or not path.is_dir():
            return [path]
        if files := edf_files(path):
            return files
        raise SleepmonError("It is a folder with no EDF file in it. Name a file, or add --each for a night from each.")


def _reader(path: Path, intake: Intake) -> type[Recording]:
    """Choose the class that reads a path. Video and table readers are imported here, so a serial bed loads neither."""
    if intake.kind == "video" and path.is_dir():
        from sleepmon.sources.video import ImageFolder

        return ImageFolder
    start = read_start(path)
    if is_edf(start):
        return EdfFile
    if intake.kind == "video":
        from sleepmon.sources.video import VideoFile

        return VideoFile
    from sleepmon.sources.tables.reader import TableFile

    return TableFile
