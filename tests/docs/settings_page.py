"""Writes the settings reference from the fields of the profile: `python -m tests.docs.settings_page`."""

import json
import re
from itertools import groupby
from pathlib import Path

from sleepmon.config.check import settings
from sleepmon.config.profile import Profile

PAGE = Path(__file__).parents[2] / "docs" / "reference" / "settings.md"
OPENING = """\
<!-- Made by `python -m tests.docs.settings_page`. To change a row, edit its field in the code and run that again. -->
# Settings

Put these in a [profile](../setup/profiles.md), or override one with `--set section.key=value`. A built-in profile may
differ from the defaults below: `sleepmon profiles NAME --settings` lists its own values.
"""


def row(setting):
    default = "unset" if setting.default is None else f"`{json.dumps(setting.default)}`"
    default = re.sub(r"\.0\b", "", default)
    allowed = re.sub(r'"([^"]*)"', r"`\1`", setting.allowed)
    allowed = re.sub(r"^a number from (\S+) up to", r"\1 to", allowed.replace("one of ", ""))
    cells = f"`{setting.key.partition('.')[2]}`", default, allowed, setting.description
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def section(name, its_settings):
    """The docstring of the section's class stands above the table, unless it only names the section."""
    about = " ".join(getattr(Profile(), name).__doc__.split()).removeprefix(f"The `[{name}]` section.").strip()
    table = "\n".join(["| Key | Default | Allowed | Meaning |", "|---|---|---|---|", *map(row, its_settings)])
    return "\n\n".join(filter(None, (f"## {name}", about, table))) + "\n"


def page():
    sections = groupby(settings(), lambda setting: setting.key.partition(".")[0])
    return "\n".join([OPENING, *(section(name, its_settings) for name, its_settings in sections)])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
