"""The systemd unit of a bed."""

import os
import pwd
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from sleepmon.errors import SleepmonError
from sleepmon.places import check_bed_name
from sleepmon.profiles import builtin_names, load_profile
from sleepmon.sources.address import redact

WATCHDOG_S = 15


def unit_for(profile: str, overrides: Sequence[str], bed: str, logs: Path) -> str:
    """A system unit that runs this installation as this user, from this folder."""
    if not load_profile(profile, overrides).source.address:
        raise SleepmonError("No source is set. Give --source, or source.address in the profile.")
    if any(redact(override) != override for override in overrides):
        raise SleepmonError("Anyone can read a unit. Put the address with its password in a profile file instead.")
    command = [sys.executable, "-P", "-m", "sleepmon", "run"]
    command += [profile if profile in builtin_names() else str(Path(profile).resolve())]
    command += ["--headless", "--bed", check_bed_name(bed), "--logs", str(logs)]
    command += [word for override in overrides for word in ("--set", override)]
    return _unit(bed, command, pwd.getpwuid(os.getuid()).pw_name, str(Path.cwd()))


def _unit(bed: str, command: Sequence[str], user: str, folder: str) -> str:
    return f"""\
[Unit]
Description=sleepmon, bed {bed.replace("%", "%%")}
After=network.target sound.target
# Never give up restarting.
StartLimitIntervalSec=0

[Service]
Type=notify
User={user}
WorkingDirectory={folder.replace("%", "%%")}
# Passwords go here, as NAME=value lines, and not in this file.
EnvironmentFile=-/etc/sleepmon.env
ExecStart={" ".join(map(_quoted, command))}
# `sleepmon stop` ends it with status 0, and it then stays stopped.
Restart=on-failure
RestartSec=2
WatchdogSec={WATCHDOG_S}
UMask=0077
NoNewPrivileges=true

[Install]
WantedBy=multi-user.target
"""


def _quoted(word: str) -> str:
    if re.fullmatch(r"[\w./:=,@+-]+", word):
        return word
    for special, escaped in (("\\", "\\\\"), ('"', '\\"'), ("\n", "\\n"), ("%", "%%"), ("$", "$$")):
        word = word.replace(special, escaped)
    return f'"{word}"'
