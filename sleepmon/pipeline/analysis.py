"""The pipeline over files, as fast as it goes."""

import gc
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sleepmon.config.load import load_profile
from sleepmon.config.profile import Profile
from sleepmon.core.errors import SleepmonError
from sleepmon.core.model import Event
from sleepmon.core.samples import Progress
from sleepmon.pipeline.choice import choose_profile
from sleepmon.pipeline.pipeline import Pipeline, shared_intake
from sleepmon.pipeline.sensors import build_sensors
from sleepmon.pipeline.stepping import play
from sleepmon.recording.files import make_private_folder
from sleepmon.recording.folders import remove_night_files
from sleepmon.recording.layout import INFO, NightInfo
from sleepmon.recording.write import NightWriter, describe_night
from sleepmon.scoring.close import close_night
from sleepmon.sources.files import Recording, open_recording
from sleepmon.sources.pipes import as_files

FLUSH_BYTES = 1 << 20
DRAFT = ".draft-"
GC_OBJECTS = 50_000
"""The command collects garbage after this many new objects. Python's own 700 are fewer than one block of rows."""


def analyze_input(
    name: str | None,
    overrides: Sequence[str],
    paths: Sequence[Path],
    out: Path,
    overwrite: bool,
    on_progress: Callable[[float], None],
) -> tuple[str, dict[str, Any], list[str]]:
    """As `analyze_file`, with a profile's name, or None to choose one. Gives that name first."""
    gc.set_threshold(GC_OBJECTS)
    profile = None if name is None else load_profile(name, overrides)
    _check_out(out, overwrite)  # A pipe can be read only once, so whatever can be refused is refused before.
    with as_files(paths) as files:
        if profile:
            return profile.name, *_write_night(profile, files, out, on_progress, [])
        profile, reason = choose_profile(files[0], overrides)
        try:
            return profile.name, *_write_night(profile, files, out, on_progress, [reason])
        except SleepmonError as error:
            raise SleepmonError(f"{error} {reason}") from None


def analyze_file(
    profile: Profile,
    path: Path | Sequence[Path],
    out: Path,
    *,
    overwrite: bool = False,
    on_progress: Callable[[float], None] = lambda share: None,
) -> tuple[dict[str, Any], list[str]]:
    """Write a night folder from a recording. Gives its summary, and what the readers and sensors remarked.

    The recording may be a pipe, or several files of one night.
    """
    _check_out(out, overwrite)
    with as_files([path] if isinstance(path, Path) else path) as files:
        return _write_night(profile, files, out, on_progress, [])


def _write_night(
    profile: Profile, paths: list[Path], out: Path, on_progress: Callable[[float], None], assumed: list[str]
) -> tuple[dict[str, Any], list[str]]:
    sensors = build_sensors(profile)
    recordings = [
        open_recording(file, source, shared_intake({name: sensors[name] for name in source.sensors}))
        for file, source in zip([paths, *_further_files(profile)], profile.all_sources, strict=True)
    ]
    pipeline = Pipeline(profile, sensors)
    pipeline.breaks = recordings[0].breaks if len(recordings) == 1 else ()
    try:
        with _drafting(out) as draft:
            writer = NightWriter(draft, _describe(profile, paths, recordings[0]), pipeline.grid.names)
            for progress in play(profile, pipeline, sensors, recordings):
                writer.add(progress)
                if writer.pending_bytes > FLUSH_BYTES:
                    writer.flush()
                on_progress(recordings[0].progress)
            notes = assumed + [note for recording in recordings for note in recording.notes]
            writer.add(Progress(events=[Event(0.0, 0.0, "note", note) for note in notes]))
            writer.flush()
            summary = close_night(draft)
    except OSError as error:
        raise SleepmonError(f"Cannot write the night to {out}: {error.strerror}. Choose another --out.") from None
    return summary, notes + [note for sensor in sensors.values() for note in sensor.notes()] + pipeline.notes()


@contextmanager
def _drafting(out: Path) -> Iterator[Path]:
    """A folder whose files replace the night in `out` only if all goes well, so that bad input loses nothing."""
    created = not out.exists()
    make_private_folder(out)
    try:
        with tempfile.TemporaryDirectory(prefix=DRAFT, dir=out) as draft:
            yield Path(draft)
            remove_night_files(out)
            for file in Path(draft).iterdir():
                file.replace(out / file.name)
    finally:
        if created and not any(out.iterdir()):
            out.rmdir()


def _describe(profile: Profile, paths: list[Path], recording: Recording) -> NightInfo:
    source = ", ".join(path.name for path in paths)
    return describe_night(profile, source=source, started=recording.started.isoformat() if recording.started else "")


def _further_files(profile: Profile) -> list[list[Path]]:
    for name, source in profile.sources.items():
        if not Path(source.address).is_file():
            raise SleepmonError(
                f"The profile's further source, {name}, is {source.address!r}, which is not a file. "
                f"Give its recording with --set sources.{name}.address=FILE."
            )
    return [[Path(source.address)] for source in profile.sources.values()]


def _check_out(out: Path, overwrite: bool) -> None:
    if out.exists() and not out.is_dir():
        raise SleepmonError(f"{out} is a file. Give a folder as --out.")
    if (out / INFO).exists():
        if not overwrite:
            raise SleepmonError(f"{out} already holds a night. Choose another --out, or add --overwrite to replace it.")
    elif out.is_dir() and any(not path.name.startswith(DRAFT) for path in out.iterdir()):
        raise SleepmonError(f"{out} holds other files, and is not a night. Give a new or empty folder as --out.")
