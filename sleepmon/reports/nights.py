"""Finding night folders, and listing them."""

import os
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from sleepmon.core.errors import SleepmonError, suggest
from sleepmon.core.locks import lock_holder
from sleepmon.core.paths import bed_folders, check_permission
from sleepmon.core.phrases import DISCLAIMER, natural_key, printable
from sleepmon.recording.folders import next_rotation, recorded_nights
from sleepmon.recording.layout import INFO
from sleepmon.recording.read import StoredNight
from sleepmon.recording.settings import RecordingSettings
from sleepmon.reports.clock import started_at
from sleepmon.reports.formatting import UNKNOWN, length_text, table_lines

Status = Literal["closed", "still being written", "cut short"]


def locate(given: Path, logs: Path) -> Path:
    """Resolve a path as given if it exists, and otherwise relative to the logs, as `sleepmon review` lists it."""
    if os.path.exists(given) or given.is_absolute():  # noqa: PTH110 (It gives False where permission is denied.)
        return given
    check_permission((logs / given).parent)
    return logs / given if os.path.lexists(logs / given) else given


def nights_within(folder: Path) -> list[Path]:
    """List the nights in a bed's folder or in a folder of beds. For a night folder the list is empty."""
    check_permission(folder)
    try:
        found = [] if (folder / INFO).exists() else [*folder.glob(f"*/{INFO}"), *folder.glob(f"*/*/{INFO}")]
    except OSError as error:
        raise SleepmonError(f"Cannot open {folder}: {error.strerror}. Check the path and its permissions.") from None
    return sorted(info.parent for info in found if not info.parent.name.startswith("."))


def find_night(name_or_path: Path | str, logs: Path) -> Path:
    """Return a night's folder as given, or the latest night of a bed that is given by name or by folder."""
    folder = locate(Path(name_or_path), logs)
    within = nights_within(folder)
    if len(beds := {night.parent.name for night in within}) > 1:
        raise SleepmonError(f"{folder} has the nights of several beds. Name one: {', '.join(sorted(beds))}.")
    if within:
        return (recorded_nights(within[-1].parent) or within)[-1]
    if not os.path.lexists(folder):
        known = {night.parent.name for night in nights_within(logs)}
        hint = suggest(str(name_or_path), known) or " `sleepmon review` lists the nights; --logs names another folder."
        raise SleepmonError(f"There is no night folder {str(name_or_path)!r}, and no such bed in {logs}.{hint}")
    return folder


def recorded_beds(logs: Path) -> list[Path]:
    """List the beds that have a night or that this user cannot open, in natural order: bed2 before bed10."""
    check_permission(logs)
    beds = [bed for bed in bed_folders(logs) if not os.access(bed, os.X_OK) or nights_within(bed)]
    if not beds:
        raise SleepmonError(f"No bed has a night in {logs}. Record one with `sleepmon run`, or give --logs or a night.")
    if not any(os.access(bed, os.X_OK) for bed in beds):
        check_permission(beds[0])
    return sorted(beds, key=lambda bed: natural_key(bed.name))


def earlier_parts(night: StoredNight) -> list[Path]:
    """List the earlier folders of the same night, each ended by the death of its monitor, oldest first."""
    folder, parts = night.folder.resolve(), []
    for earlier in reversed([other for other in recorded_nights(folder.parent) if other < folder]):
        if not any(action.action == "restart" for action in night.actions()):
            break
        later, night = night, StoredNight(earlier)
        began, next_began = started_at(night), started_at(later)
        # A night that begins at the set hour is dated up to a second before it.
        hour = night.settings("recording", RecordingSettings).new_night_hour
        if not (began and next_began) or next_rotation(began.timestamp() + 2, hour) <= next_began.timestamp():
            break
        parts.append(earlier)
    return parts[::-1]


def expand(given: Sequence[Path], logs: Path) -> list[Path]:
    """List the nights that are named, with each named bed replaced by all its nights."""
    found = (nights_within(locate(path, logs)) or [find_night(path, logs)] for path in given)
    return list(dict.fromkeys(night for nights in found for night in nights))


def status_of(night: StoredNight) -> Status:
    if night.summary is not None:
        return "closed"
    folder = night.folder.resolve()
    newest = night.info.live and recorded_nights(folder.parent)[-1:] == [folder]
    return "still being written" if newest and lock_holder(folder.parent) is not None else "cut short"


def listing(folder: Path) -> list[str]:
    """Return the list of nights as lines of text. It reads no CSV file, so it is fast for any number of nights."""
    nights = nights_within(folder)
    if not nights:
        for bed in bed_folders(folder):
            check_permission(bed)
        return [f"There are no nights in {folder}. Record one with `sleepmon run`, or give --logs or a night folder."]
    rows = [[str(night.relative_to(folder)), *_listing_cells(night)] for night in nights]
    return [
        printable(f"Nights in {folder}. {DISCLAIMER}"),
        *table_lines([["Night", "Began", "Length", ""], *rows], "<<><"),
        printable(f"Open one: sleepmon review {shlex.quote(str(nights[-1]))}"),
    ]


def _listing_cells(folder: Path) -> list[str]:
    try:
        night = StoredNight(folder)
    except SleepmonError:
        return [UNKNOWN, UNKNOWN, "cannot be read"]
    started, status, summary = started_at(night), status_of(night), night.summary
    duration_s = summary.get("duration_s") if isinstance(summary, dict) else None
    return [
        f"{started:%a %Y-%m-%d %H:%M}" if started else UNKNOWN,
        length_text(duration_s if isinstance(duration_s, int) else None),
        ", ".join(["simulated"] * night.info.simulated + [status] * (status != "closed")),
    ]
