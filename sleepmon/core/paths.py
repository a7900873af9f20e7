"""Where things are on disk."""

import os
import unicodedata
from pathlib import Path

from sleepmon.core.errors import SleepmonError

MAX_BED_CHARACTERS = 40
SOCKET = "monitor.sock"
"""The control socket in a bed's folder. A clean stop removes it, so a socket with no listener marks a dead monitor."""
ASK_OWNER = "Its owner can let a group in with recording.group. After joining that group, log in again."
_PACKAGE = Path(__file__).parents[1]
_SHIPPED_PROFILES = _PACKAGE / "config" / "builtin"


def home_path(text: Path | str) -> Path:
    """Expand `~`. A `~name` for which there is no such user is left unchanged."""
    return Path(os.path.expanduser(text))  # noqa: PTH111


def builtin_profiles() -> Path:
    """The folder of the built-in profiles. It is inside the package in a wheel, and beside it in a checkout."""
    return _SHIPPED_PROFILES if _SHIPPED_PROFILES.is_dir() else _PACKAGE.parent / "profiles"


def builtin_names() -> list[str]:
    return sorted(path.stem for path in builtin_profiles().glob("*.toml"))


def logs_folder(given: Path | str | None = None) -> Path:
    """Return the folder that was given, or else $SLEEPMON_LOGS, or else the default.

    The default depends on how sleepmon was installed. While this user has beds running in the default folder of another
    installation, that folder is used, so that reinstalling does not hide a running bed.
    """
    if chosen := given or os.environ.get("SLEEPMON_LOGS"):
        return home_path(chosen).absolute()
    own, in_use = _default_logs(), [bed.parent for bed in listening_beds()]
    return own if own in in_use else next(filter(_is_my_default, in_use), own)


def _default_logs() -> Path:
    """Return a checkout's logs/, or the user's state folder.

    A copy that was installed from a checkout goes on using that checkout's logs/ if beds have been run there.
    """
    if not _SHIPPED_PROFILES.is_dir():
        return _PACKAGE.parent / "logs"
    state = _state_logs()
    for record in () if state.exists() else _PACKAGE.parent.glob("sleepmon-*.dist-info/direct_url.json"):
        import json
        from urllib.parse import unquote

        logs = Path(unquote(json.loads(record.read_bytes())["url"].removeprefix("file://")), "logs")
        if _is_my_default(logs) and any(logs.glob("*/monitor.lock")):
            return logs
    return state


def _state_logs() -> Path:
    from platformdirs import user_state_path

    return user_state_path("sleepmon") / "logs"


def _is_my_default(logs: Path) -> bool:
    """Whether this user owns the folder, and it is the default of some installation."""
    try:
        mine = logs.name == "logs" and logs.stat().st_uid == os.geteuid()
        return mine and ((logs.parent / _PACKAGE.name / "__init__.py").exists() or logs == _state_logs())
    except OSError:
        return False


def listening_beds() -> list[Path]:
    """The folder of each bed that any user is monitoring on this box, from the kernel's list of sockets.

    A socket whose path is too long for that list is not among them.
    """
    try:
        rows = Path("/proc/net/unix").read_bytes().split(b"\n")
    except OSError:
        return []
    paths = {os.fsdecode(row.split(maxsplit=7)[-1]) for row in rows if row.endswith(f"/{SOCKET}".encode())}
    return sorted(Path(path).parent for path in paths if path.startswith("/") and not path.startswith("/proc/"))


def account_name(uid: int) -> str:
    import pwd

    try:
        return pwd.getpwuid(uid).pw_name
    except KeyError:
        return f"uid {uid}"


def check_permission(folder: Path) -> None:
    """Raise an error if this user cannot open the folder or one above it. A search would only find it empty."""
    folder = folder.absolute()
    for path in (*reversed(folder.parents), folder):
        needed = os.X_OK | os.R_OK if path == folder else os.X_OK
        if os.path.isdir(path) and not os.access(path, needed):  # noqa: PTH112 (It never raises.)
            raise SleepmonError(f"Permission denied: {path} belongs to {account_name(path.stat().st_uid)}. {ASK_OWNER}")


def bed_folder(logs: Path, bed: str) -> Path:
    """Return a bed's folder. The name is checked, so that the path cannot lead out of `logs`."""
    return logs / check_bed_name(bed)


def bed_folders(logs: Path) -> list[Path]:
    """List the folders that may be beds. lost+found is skipped, since the logs may have a disk of their own."""
    return sorted(path for path in logs.glob("*/") if path.name != "lost+found" and not path.name.startswith("."))


def check_bed_name(bed: str) -> str:
    """Refuse a name that cannot serve as one folder and one word of a command."""
    unfit = any(letter in "/\\" or unicodedata.category(letter)[0] == "C" for letter in bed)
    if unfit or not 0 < len(bed) <= MAX_BED_CHARACTERS or bed[0] in ".-" or bed != bed.strip():
        raise SleepmonError(
            f"{bed[:60]!r} cannot name a bed. Use 1 to {MAX_BED_CHARACTERS} characters, with no slash or control "
            "character, no space at either end, and no dot or dash first."
        )
    return bed
