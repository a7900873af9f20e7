"""Who may open a bed's folder: its owner alone, or also the group that its profile names.

The bed's folder is the gate. While it is shared, the nights that are made in it are shared too.
"""

import grp
import os
import stat
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from sleepmon.core.errors import SleepmonError, suggest
from sleepmon.recording.files import SHARED_FILE, SHARED_FOLDER, is_shared, make_private_folder
from sleepmon.recording.folders import own_files, recorded_nights

PASSABLE = 0o755
"""For the folders above a shared bed. Beds of several groups may share them, and they show only the beds' names."""


def group_id(group: str) -> int:
    """Refuses a group that this user cannot give a file to."""
    try:
        gid = grp.getgrnam(group).gr_gid
    except (KeyError, ValueError):
        hint = suggest(group, (known.gr_name for known in grp.getgrall())) or " Make it with `sudo groupadd`."
        raise SleepmonError(f"recording.group: there is no group {group!r}.{hint}") from None
    if os.geteuid() and gid not in (os.getegid(), *os.getgroups()):
        raise SleepmonError(
            f"recording.group: you are not in the group {group!r}. "
            f"Join it with `sudo usermod -aG {group} $USER`, and log in again."
        )
    return gid


def make_bed_folder(bed: Path, group: str) -> None:
    """Private for now. If it is to have a group, the folders that are made above it let that group through."""
    if group:
        group_id(group)
        for above in reversed(bed.parents):
            if not above.exists():
                above.mkdir(exist_ok=True)
                above.chmod(PASSABLE)
    make_private_folder(bed)


def set_group(bed: Path, group: str, files: Iterable[str]) -> None:
    """Open a bed's folder, its nights and the files named to a group. With no group, close a folder that was open."""
    if not group:
        if is_shared(bed):
            bed.chmod(0o700)
        return
    gid = group_id(group)
    with suppress(PermissionError):
        if not _lets_in(bed.parent, gid) and all(map(_is_closed, bed.parent.iterdir())):
            bed.parent.chmod(PASSABLE)
    _share(bed, gid, SHARED_FOLDER)
    for name in files:
        _share(bed / name, gid, SHARED_FILE)
    for night in recorded_nights(bed):
        with suppress(OSError):  # An old night must not keep a monitor from starting.
            _share(night, gid, SHARED_FOLDER)
            for path in own_files(night):
                _share(path, gid, SHARED_FILE)


def access_note(bed: Path, group: str) -> str:
    """For the operator, if a folder that is not sleepmon's to open keeps the group out."""
    closed = [above for above in bed.resolve().parents if not _lets_in(above, group_id(group))] if group else []
    return f"The group {group} cannot reach this bed: {closed[-1]} is closed to it. Move --logs." if closed else ""


def _share(path: Path, gid: int, mode: int) -> None:
    os.chown(path, -1, gid)
    path.chmod(mode)


def _lets_in(folder: Path, gid: int) -> bool:
    status = folder.stat()
    return bool(status.st_mode & (stat.S_IXGRP if status.st_gid == gid else stat.S_IXOTH))


def _is_closed(entry: Path) -> bool:
    """Like a bed's folder, it stays as closed when the folder around it is opened."""
    return is_shared(entry) or not entry.lstat().st_mode & (stat.S_IRWXG | stat.S_IRWXO)
