"""Finding night folders, and listing them."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from sleepmon.errors import SleepmonError, suggest
from sleepmon.monitor.client import lock_holder
from sleepmon.morning.clock import started_at
from sleepmon.morning.words import UNKNOWN, length_text, table_lines
from sleepmon.phrases import DISCLAIMER, printable
from sleepmon.recording.folders import recorded_nights
from sleepmon.recording.layout import INFO
from sleepmon.recording.read import StoredNight

Status = Literal["closed", "still being written", "cut short"]


def locate(given: Path, logs: Path) -> Path:
    """A path as it stands, or else within the logs, as the list shows it."""
    try:
        return given if given.exists() or not (logs / given).exists() else logs / given
    except OSError as error:
        raise SleepmonError(f"Cannot open {given}: {error.strerror}. Check the path and its permissions.") from None


def nights_within(folder: Path) -> list[Path]:
    """The nights of a bed's folder, or of a folder of beds. A night itself has none."""
    try:
        found = [] if (folder / INFO).exists() else [*folder.glob(f"*/{INFO}"), *folder.glob(f"*/*/{INFO}")]
    except OSError as error:
        raise SleepmonError(f"Cannot open {folder}: {error.strerror}. Check the path and its permissions.") from None
    return sorted(info.parent for info in found if not info.parent.name.startswith("."))


def find_night(name_or_path: Path | str, logs: Path) -> Path:
    """A night's folder as it is given, or the latest night of a bed that is given by its name or its folder."""
    folder = locate(Path(name_or_path), logs)
    within = nights_within(folder)
    if len(beds := {night.parent.name for night in within}) > 1:
        raise SleepmonError(f"{folder} has the nights of several beds. Name one: {', '.join(sorted(beds))}.")
    if within:
        return (recorded_nights(within[-1].parent) or within)[-1]
    if not folder.exists():
        known = {night.parent.name for night in nights_within(logs)}
        hint = suggest(str(name_or_path), known) or " `sleepmon review` lists the nights; --logs names another folder."
        raise SleepmonError(f"There is no night folder {str(name_or_path)!r}, and no such bed in {logs}.{hint}")
    return folder


def expand(given: Sequence[Path], logs: Path) -> list[Path]:
    """Each night named, and each night of each bed named."""
    folders = [locate(path, logs) for path in given]
    return list(dict.fromkeys(night for folder in folders for night in nights_within(folder) or [folder]))


def status_of(night: StoredNight) -> Status:
    if night.summary is not None:
        return "closed"
    folder = night.folder.resolve()
    newest = night.info.live and recorded_nights(folder.parent)[-1:] == [folder]
    return "still being written" if newest and lock_holder(folder.parent) is not None else "cut short"


def listing(folder: Path) -> list[str]:
    """Reads no table, so it is quick however many nights there are."""
    nights = nights_within(folder)
    if not nights:
        return [f"There are no nights in {folder}. Record one with `sleepmon run`, or give --logs or a night folder."]
    rows = [[str(night.relative_to(folder)), *_about(night)] for night in nights]
    return [
        printable(f"Nights in {folder}. {DISCLAIMER}"),
        *table_lines([["Night", "Began", "Length", ""], *rows], "<<><"),
        printable(f"Open one: sleepmon review {shlex.quote(str(nights[-1]))}"),
    ]


def _about(folder: Path) -> list[str]:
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
