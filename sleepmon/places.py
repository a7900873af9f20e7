"""Where things are on disk."""

import os
import unicodedata
from pathlib import Path

from sleepmon.errors import SleepmonError

MAX_BED_CHARACTERS = 40
_PACKAGE = Path(__file__).parent
_SHIPPED_PROFILES = _PACKAGE / "profiles" / "builtin"


def home_path(text: Path | str) -> Path:
    """With `~` expanded. One that names no user is left as it is."""
    return Path(os.path.expanduser(text))  # noqa: PTH111


def builtin_profiles() -> Path:
    """Inside the package when installed from a wheel, and beside it in a checkout."""
    return _SHIPPED_PROFILES if _SHIPPED_PROFILES.is_dir() else _PACKAGE.parent / "profiles"


def logs_folder(given: Path | str | None = None) -> Path:
    """The one given, else $SLEEPMON_LOGS, else a checkout's logs/, else the user's state folder."""
    if chosen := given or os.environ.get("SLEEPMON_LOGS"):
        return home_path(chosen).absolute()
    if not _SHIPPED_PROFILES.is_dir():
        return _PACKAGE.parent / "logs"
    from platformdirs import user_state_path

    return user_state_path("sleepmon") / "logs"


def bed_folder(logs: Path, bed: str) -> Path:
    """A bed's folder, which no name can move out of `logs`."""
    return logs / check_bed_name(bed)


def check_bed_name(bed: str) -> str:
    """Refuse a name that cannot serve as one folder and one word of a command."""
    unfit = any(letter in "/\\" or unicodedata.category(letter)[0] == "C" for letter in bed)
    if unfit or not 0 < len(bed) <= MAX_BED_CHARACTERS or bed[0] in ".-" or bed != bed.strip():
        raise SleepmonError(
            f"{bed[:60]!r} cannot name a bed. Use 1 to {MAX_BED_CHARACTERS} characters, with no slash or control "
            "character, no space at either end, and no dot or dash first."
        )
    return bed
