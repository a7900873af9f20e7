"""Writing profiles for users to keep."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit

from sleepmon.errors import SleepmonError
from sleepmon.profiles import builtin_names, find_profile, load_profile, read_text
from sleepmon.recording.files import replacing


def copy_text(name: str) -> str:
    """A profile with its comments. It is checked first."""
    load_profile(name)
    return read_text(find_profile(name))


def write_copy(name: str, path: Path) -> None:
    if path.exists():
        raise SleepmonError(f"{path} already exists. Choose another --out.")
    _write(path, copy_text(name))


def save_settings(path: Path, base: str, changes: Mapping[str, Any]) -> None:
    """Set `section.key` values in a user's profile, keeping its comments. A new file extends `base`."""
    if path.exists():
        document = tomlkit.parse(copy_text(str(path)))
    else:
        document = tomlkit.document()
        document["extends"] = base if base in builtin_names() else str(Path(base).resolve())
    for key, value in changes.items():
        *sections, name = key.split(".")
        table: Any = document
        for section in sections:
            table = table.setdefault(section, tomlkit.table())
        table[name] = value
    _write(path, tomlkit.dumps(document))


def _write(path: Path, text: str) -> None:
    try:
        with replacing(path) as file:
            file.write(text.encode())
    except OSError as error:
        raise SleepmonError(f"Cannot write {path}: {error.strerror}.") from None
