"""Choosing a built-in profile from what a recording holds."""

from collections.abc import Sequence
from pathlib import Path

from sleepmon.config.load import load_profile
from sleepmon.config.profile import Profile
from sleepmon.core.errors import SleepmonError
from sleepmon.pipeline.sensors import build_sensors
from sleepmon.sources.address import redact
from sleepmon.sources.edf.header import is_edf
from sleepmon.sources.files import edf_files, read_start
from sleepmon.sources.recording import errors_naming
from sleepmon.sources.tables.dialect import find_shape
from sleepmon.sources.tables.layout import shows_kind
from sleepmon.sources.tables.reader import read_head
from sleepmon.sources.tables.text import CutFileError, NotTextError, read_chunks

_TABLES = {
    "waveform": "it has a column of breathing",
    "fg-unit": "it has the columns of an FG unit",
    "beats": "it has heartbeat times or intervals",
    "pressure-bed": "it has the cells of a mat",
}
_VIDEO = "camera", "it is not a table or EDF. Video may also need `camera-infant`, `fg` or `face-pulse`"


def choose_profile(path: Path, overrides: Sequence[str]) -> tuple[Profile, str]:
    """The profile with the overrides applied, and a sentence that says which it is and why."""
    load_profile("waveform", overrides)  # A mistake in the overrides must not be put down to the file.
    with errors_naming(Path(redact(str(path)))):
        name, reason = _choose(path, overrides)
    return load_profile(name, overrides), f"The profile `{name}` was chosen, as {reason}."


def _choose(path: Path, overrides: Sequence[str]) -> tuple[str, str]:
    if edf_files(path) if path.is_dir() else is_edf(read_start(path)):
        return "waveform", "it is EDF"
    if path.is_dir() or read_start(path).startswith(b"YUV4MPEG"):
        return _VIDEO
    settings = load_profile("waveform", overrides).source
    try:
        shape = find_shape(read_head(read_chunks(path, settings.encoding)), settings.decimal)
    except NotTextError:
        return _VIDEO
    except CutFileError:
        raise SleepmonError("It is cut short or damaged. Copy it again, or put a profile before it.") from None
    for name, reason in _TABLES.items():
        sensor, *_ = build_sensors(load_profile(name, overrides)).values()
        if shows_kind(shape, settings, sensor.intake):
            return name, reason
    raise SleepmonError(
        f"Its columns' names do not show what it holds. Put a profile before it: {', '.join(_TABLES)}, "
        "or another that `sleepmon profiles` lists."
    )
