"""Finding, reading and combining profile files."""

import codecs
import re
import tomllib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from sleepmon.config.check import check_profile, setting_type
from sleepmon.config.profile import Profile
from sleepmon.core.errors import SleepmonError, suggest
from sleepmon.core.paths import builtin_names, builtin_profiles, home_path

MAX_PROFILE_BYTES = 256 * 1024
MAX_PARENTS = 4

Table = dict[str, Any]


def find_profile(name: str | Path, relative_to: Path = Path()) -> Path:
    """Return the file of a built-in profile, or of a path relative to the folder `relative_to`."""
    if name in builtin_names():
        return builtin_profiles() / f"{name}.toml"
    path = relative_to / home_path(name)
    if not path.is_file() and name in _limit_profiles():
        raise SleepmonError(
            f'{name!r} holds limits and no sensor. Use one such as waveform-{name}, or extends = ["PROFILE", "{name}"].'
        )
    if not path.is_file():
        raise SleepmonError(
            f"There is no built-in profile or file {str(name)!r}.{suggest(str(name), builtin_names())} "
            "`sleepmon profiles` lists the built-in ones."
        )
    return path


def load_profile(name: str | Path, overrides: Iterable[str] = ()) -> Profile:
    """Load a built-in profile or a TOML file, then apply overrides written `section.key=value`."""
    path = find_profile(name)
    table = _with_parents(path, ()) | {"name": path.stem}
    for override in overrides:
        key, value = parse_override(override)
        for part in reversed(key.split(".")):
            value = {part: value}
        table = _merge(table, value)
    return check_profile(table, f"Profile {name}")


def read_text(path: Path) -> str:
    """Read a profile in any encoding and with any line endings that a common editor writes."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_PROFILE_BYTES + 1)
    except OSError as error:
        raise SleepmonError(f"Cannot read the profile {path}: {error.strerror}.") from None
    if len(raw) > MAX_PROFILE_BYTES:
        raise SleepmonError(f"{path} is over {MAX_PROFILE_BYTES // 1024} kB, so it is not a profile. Give a TOML file.")
    return _decode(raw, path).replace("\r\n", "\n").replace("\r", "\n")


def _decode(raw: bytes, path: Path) -> str:
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", "replace")
    if b"\0" in raw[:2]:
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le", "replace")
    with suppress(UnicodeDecodeError):
        return raw.decode("utf-8-sig")
    # The file is in an unknown legacy code page, so its non-ASCII characters are replaced. Shift-JIS is tried first,
    # because the second byte of one of its characters can look like a backslash.
    with suppress(UnicodeDecodeError):
        return re.sub(r"[^\x00-\x7f]", "\ufffd", raw.decode("cp932"))
    return raw.decode("ascii", "replace")


def _read_table(path: Path) -> Table:
    try:
        table = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise SleepmonError(
            f"{path} is not valid TOML: {error}. Text needs straight quotes, and 'single' ones round a backslash."
        ) from None
    # A legacy code page does no harm in a comment or the description, but a guess must not change a setting.
    for key, value in table.items():
        if key != "description" and "\ufffd" in str(value):
            raise SleepmonError(f"{path} has text under {key!r} that is not UTF-8. Save the file as UTF-8.")
    return table


def _with_parents(path: Path, children: tuple[Path, ...]) -> Table:
    """Read a profile, merged over those that it extends. `children` is the chain so far, to detect a cycle."""
    if path.resolve() in children:
        raise SleepmonError(f"{path} extends itself. Name a built-in profile or another file in `extends`.")
    table = _read_table(path)
    extends = table.pop("extends", [])
    parents = extends if isinstance(extends, list) else [extends]
    if len(parents) > MAX_PARENTS or not all(isinstance(parent, str) for parent in parents):
        raise SleepmonError(
            f'{path}: extends must name up to {MAX_PARENTS} profiles, as in "camera" or ["mat-lines", "infant"].'
        )
    merged: Table = {}
    for parent in parents:
        file = _limit_profiles().get(parent) or find_profile(parent, path.parent)
        merged = _merge(merged, _with_parents(file, (*children, path.resolve())))
    return _merge(merged, table)


def _limit_profiles() -> dict[str, Path]:
    """The built-in sets of limits for a kind of sleeper. They name no sensor, so they can only be extended."""
    return {path.stem: path for path in (builtin_profiles() / "limits").glob("*.toml")}


def _merge(base: Table, changes: Table) -> Table:
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merge(base[key], value) if both_tables else value
    return merged


def parse_override(override: str) -> tuple[str, Any]:
    """The dotted key and the value of `section.key=value`. Text needs no quotes."""
    key, equals, text = (part.strip() for part in override.partition("="))
    if not equals or not key:
        raise SleepmonError(f"--set {key!r} has no value. Write it as in --set alarms.apnea_s=15.")
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        value = text
    if setting_type(key) == "text" and not isinstance(value, str):
        value = text
    return key, value
