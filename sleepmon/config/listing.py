"""The listings that `sleepmon profiles` prints."""

import json
import textwrap

from sleepmon.config.check import settings
from sleepmon.config.load import load_profile
from sleepmon.config.profile import Profile
from sleepmon.core.paths import builtin_names
from sleepmon.sources.address import redact

WIDTH = 79


def builtins() -> str:
    names = builtin_names()
    indent = max(map(len, names)) + 2
    return "\n".join(
        textwrap.fill(name.ljust(indent) + load_profile(name).description, WIDTH, subsequent_indent=" " * indent)
        for name in names
    )


def every_setting(name: str | None) -> str:
    profile, entries = load_profile(name) if name else Profile(), []
    for setting in settings():
        section, key = setting.key.split(".")
        value = getattr(getattr(profile, section), key)
        written = "(unset)" if value is None else redact(json.dumps(value, ensure_ascii=False, default=str))
        description = f"{setting.description} Takes {setting.allowed}."
        entries += [f"{setting.key} = {written}", textwrap.indent(textwrap.fill(description, WIDTH - 4), "    ")]
    return "\n".join(entries)
