"""A bed's night folders: naming, finding, compressing and pruning them."""

from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import msgspec

from sleepmon.recording.files import PARTIAL, compress
from sleepmon.recording.layout import INFO, SUMMARY, TABLES, NightInfo
from sleepmon.recording.settings import RecordingSettings

NAME = "%Y-%m-%dT%H%M%SZ"
"""In UTC, so that the names sort by time across daylight saving."""


def recorded_nights(bed: Path) -> list[Path]:
    """The folders that a monitor wrote for this bed, oldest first. Links and renamed folders are not among them."""
    return sorted(info.parent for info in bed.glob(f"*/{INFO}") if _named_time(info.parent) and _is_live(info))


def new_night_folder(bed: Path, unix_s: float, after: Path | None = None, renamed: Collection[Path] = ()) -> Path:
    """A name later than any on disk but those being `renamed`, and than `after`, even if the clock was set back."""
    taken = [after] if after else []
    with suppress(OSError):
        taken += (path for path in bed.iterdir() if path not in renamed)
    later = (when + timedelta(seconds=1) for path in taken if (when := _named_time(path)))
    return bed / max([datetime.fromtimestamp(int(unix_s), UTC), *later]).strftime(NAME)


def next_rotation(unix_s: float, hour: float) -> float:
    """The next time that the local clock shows this hour."""
    midnight = datetime.fromtimestamp(unix_s).replace(hour=0, minute=0, second=0, microsecond=0)
    return next(when for days in range(3) if (when := (midnight + timedelta(days, hours=hour)).timestamp()) > unix_s)


def plain_tables(night: Path) -> list[Path]:
    return [path for name in TABLES if (path := night / f"{name}.csv").exists()]


def compress_night(night: Path) -> None:
    for path in plain_tables(night):
        compress(path)


def remove_night_files(night: Path) -> None:
    """Remove what sleepmon wrote in a folder, and nothing else."""
    for path in own_files(night):
        path.unlink()


def prune(bed: Path, settings: RecordingSettings, unix_s: float) -> list[Path]:
    """Remove the oldest closed nights past the age or the total size. The newest always stays."""
    nights = recorded_nights(bed)
    sizes = [sum(path.stat().st_size for path in own_files(night)) for night in nights]
    oldest = datetime.fromtimestamp(unix_s, UTC) - timedelta(settings.keep_days)
    removed = []
    for n, night in enumerate(nights[:-1]):
        too_old = settings.keep_days and (_named_time(night) or oldest) + timedelta(1) < oldest
        too_large = settings.keep_mb and sum(sizes[n:]) > settings.keep_mb * 1e6
        if (too_old or too_large) and (night / SUMMARY).exists():
            remove_night_files(night)
            with suppress(OSError):  # Someone's own files keep their folder.
                night.rmdir()
            removed.append(night)
    return removed


def own_files(night: Path) -> list[Path]:
    """What sleepmon wrote in a folder."""
    names = [*(f"{table}.csv{packed}" for table in TABLES for packed in ("", ".gz")), SUMMARY, INFO]
    return [path for name in names for end in (PARTIAL, "") if (path := night / (name + end)).is_file()]


def _named_time(folder: Path) -> datetime | None:
    try:
        return None if folder.is_symlink() else datetime.strptime(folder.name, NAME).replace(tzinfo=UTC)
    except ValueError:
        return None


def _is_live(info: Path) -> bool:
    try:
        return msgspec.json.decode(info.read_bytes(), type=NightInfo).live
    except (OSError, msgspec.DecodeError):
        return False
