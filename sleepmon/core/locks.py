"""Whether a bed is being monitored, from the locks in its folder."""

import fcntl
from pathlib import Path

LOCK = "monitor.lock"
GUARD_LOCK = "guard.lock"


def lock_holder(folder: Path, name: str = LOCK) -> int | None:
    """Return the process ID of a bed's monitor, or with `GUARD_LOCK` of its guard. It is None if there is none."""
    try:
        with (folder / name).open() as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return int(file.read() or 0)
    except (FileNotFoundError, PermissionError):
        pass
    return None
