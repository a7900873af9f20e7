"""Turning a table into a `Profile`, with errors that name the bad key or value and the nearest valid one."""

import json
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import msgspec
from msgspec import inspect

from sleepmon.config.profile import FORMAT, Profile
from sleepmon.core.errors import SleepmonError, suggest
from sleepmon.sensors import SENSORS
from sleepmon.sources.address import redact


class Setting(NamedTuple):
    """One setting of a profile, as it is listed for users."""

    key: str
    kind: inspect.Type
    default: Any
    description: str

    @property
    def allowed(self) -> str:
        return _type_text(self.kind)


def settings() -> Iterator[Setting]:
    """Yield every setting of `Profile`, with its key written as `section.key`."""
    for section in _fields(inspect.type_info(Profile)).values():
        for field in _fields(section.type).values():
            schema = getattr(field.type, "extra_json_schema", None) or {}
            default = field.default_factory() if callable(field.default_factory) else field.default
            yield Setting(
                f"{section.name}.{field.name}", _unwrapped(field.type), default, schema.get("description", "")
            )


def setting_type(key: str) -> str:
    """Describe the values that a dotted key accepts, or return "" if there is no such key."""
    kind = _type_at(key.split("."))
    return _type_text(kind) if kind else ""


def check_profile(table: dict[str, Any], origin: str) -> Profile:
    """Validate a whole profile. `origin` opens any error message."""
    try:
        if isinstance(table.get("format"), int) and table["format"] > FORMAT:
            raise ValueError(
                f"it has format {table['format']}, and this version reads up to {FORMAT}. Upgrade sleepmon"
            )
        _check_keys(table, inspect.type_info(Profile), [])
        profile = msgspec.convert(table, Profile)
        _check_sensors(profile)
    except (ValueError, msgspec.ValidationError) as error:
        problem = str(error) if isinstance(error, _BadSetting) else _reword_error(str(error), table)
        raise SleepmonError(redact(f"{origin}: {problem}")) from None
    return profile


class _BadSetting(ValueError):
    """An error whose message is already worded for the user."""


def _unwrapped(kind: inspect.Type) -> inspect.Type:
    """Strip a type of its metadata, and of `None`, which TOML cannot express."""
    if isinstance(kind, inspect.Metadata):
        return _unwrapped(kind.type)
    if isinstance(kind, inspect.UnionType) and kind.includes_none and len(kind.types) == 2:
        return _unwrapped(next(part for part in kind.types if not isinstance(part, inspect.NoneType)))
    return kind


def _fields(kind: inspect.Type) -> dict[str, inspect.Field]:
    kind = _unwrapped(kind)
    return {field.name: field for field in kind.fields} if isinstance(kind, inspect.StructType) else {}


def _child_type(kind: inspect.Type, key: str) -> inspect.Type | None:
    if isinstance(kind, inspect.DictType):
        return _unwrapped(kind.value_type)
    field = _fields(kind).get(key)
    return _unwrapped(field.type) if field else None


def _type_at(path: list[str]) -> inspect.Type | None:
    kind: inspect.Type | None = inspect.type_info(Profile)
    for key in path:
        kind = kind and _child_type(kind, key)
    return kind


def _check_keys(value: Any, kind: inspect.Type, path: list[str]) -> None:
    """Reject unknown keys and non-finite numbers anywhere in a nested table."""
    if isinstance(value, float) and not math.isfinite(value):
        raise _BadSetting(f"{'.'.join(path)} = {value} is not a usable number.")
    if not isinstance(value, dict) or not isinstance(kind, inspect.StructType | inspect.DictType):
        return
    for key, item in value.items():
        child = _child_type(kind, key)
        if child is None:
            prefix = "".join(f"{part}." for part in path)
            names = [*_fields(kind), *([] if path else ["extends"])]
            elsewhere = [setting.key for setting in settings() if setting.key.endswith(f".{key}")]
            hint = f" Did you mean {elsewhere[0]}?" if elsewhere else suggest(key, names, prefix, always=True)
            raise _BadSetting(f"there is no setting {prefix}{key}.{hint}")
        _check_keys(item, child, [*path, key])


def _reword_error(message: str, table: dict[str, Any]) -> str:
    """Reword msgspec's "Expected `float` <= 40.0 - at `$.alarms.apnea_s`"."""
    reason, _, where = message.partition(" - at `$.")
    if not where:
        return f"{reason.rstrip('.')}."
    if where.startswith("sources[...]"):
        return f"under [sources], {where.removeprefix('sources[...]').strip('.`')}: {reason}."
    path = where.rstrip("`").split("[")[0].split(".")
    kind, value = _type_at(path), table
    for key in path:
        value = value[key]
    if kind is None or (isinstance(value, dict) and _fields(kind)):
        return f"in [{'.'.join(path)}], {reason.rstrip('.')}."
    written = json.dumps(value, default=str, ensure_ascii=False)
    return f"{'.'.join(path)} = {written} is not allowed: it takes {_type_text(kind)}.{_suggest_value(kind, value)}"


def _bounds(kind: inspect.IntType | inspect.FloatType) -> tuple[float | None, float | None]:
    return (kind.gt if kind.ge is None else kind.ge), (kind.lt if kind.le is None else kind.le)


def _type_text(kind: inspect.Type) -> str:
    """Describe the values that a type accepts, as in "a number from 3 up to 40"."""
    kind = _unwrapped(kind)
    match kind:
        case inspect.IntType() | inspect.FloatType():
            low, high = _bounds(kind)
            start = "" if low is None else f" {'above' if kind.ge is None else 'from'} {low:.10g}"
            end = "" if high is None else f" {'to under' if kind.le is None else 'up to'} {high:.10g}"
            return f"a {'whole ' if isinstance(kind, inspect.IntType) else ''}number{start}{end}"
        case inspect.LiteralType():
            return "one of " + ", ".join(json.dumps(value) for value in kind.values)
        case inspect.BoolType():
            return "true or false"
        case inspect.StrType():
            return "text"
        case inspect.TupleType():
            return f"a list of {len(kind.item_types)}, each {_type_text(kind.item_types[0])}"
        case inspect.CollectionType():
            return f"a list, each {_type_text(kind.item_type)}"
        case inspect.UnionType():
            return " or ".join(_type_text(part) for part in kind.types if not isinstance(part, inspect.NoneType))
    return "a table"


def _suggest_value(kind: inspect.Type, value: Any) -> str:
    """Return a sentence that offers the closest allowed value, or ""."""
    if isinstance(kind, inspect.LiteralType):
        return suggest(str(value), [str(choice) for choice in kind.values], always=True)
    if isinstance(kind, inspect.IntType | inspect.FloatType) and type(value) in (int, float):
        if kind.ge is not None and value < kind.ge:
            return f" The nearest is {kind.ge:.10g}."
        if kind.le is not None and value > kind.le:
            return f" The nearest is {kind.le:.10g}."
    return ""


def _check_sensors(profile: Profile) -> None:
    if not all(source.sensors for source in profile.all_sources):
        raise _BadSetting('a source names no sensor. Begin the file with extends = "camera", or set source.sensors.')
    for name in profile.sensors:
        if name not in SENSORS:
            raise _BadSetting(f"there is no sensor {name!r}.{suggest(name, SENSORS, always=True)}")
        if profile.sensors.count(name) > 1:
            raise _BadSetting(f"the sensor {name!r} is named twice. A bed takes one of each kind.")
