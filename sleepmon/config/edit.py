"""Writing copies of profiles, and saving changed settings to them."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit

from sleepmon.alarms.settings import LIMITS
from sleepmon.config.check import settings
from sleepmon.config.load import find_profile, load_profile, read_text
from sleepmon.core.errors import SleepmonError
from sleepmon.core.paths import builtin_names
from sleepmon.recording.files import replacing

_OFTEN_EDITED = {
    "source": ("address",),
    "alarms": (*LIMITS, "bed_exit", "speaker", "command", "command_repeat_s"),
    "recording": ("group",),
    "mqtt": ("broker", "password_file", "accept"),
}


def copy_text(name: str) -> str:
    """Validate a profile and return its text. A built-in one also gets the settings that are most often edited."""
    profile, text = load_profile(name), read_text(find_profile(name))
    if name not in builtin_names():
        return text
    document, descriptions = tomlkit.parse(text), {setting.key: setting.description for setting in settings()}
    for section, keys in _OFTEN_EDITED.items():
        table = document.setdefault(section, tomlkit.table())
        for key in (key for key in keys if key not in table):
            value = getattr(getattr(profile, section), key)
            table.add(tomlkit.comment(descriptions[f"{section}.{key}"]))
            table.add(key, int(value) if isinstance(value, float) and value.is_integer() else value)
    return re.sub(r"\n+(?=\[[\w.]+\]\n)", "\n\n", tomlkit.dumps(document))  # One blank line before each section.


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
