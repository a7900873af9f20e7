"""The systemd unit of a bed."""

import grp
import os
import pwd
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from sleepmon.config.load import load_profile
from sleepmon.core.errors import SleepmonError
from sleepmon.core.paths import builtin_names, check_bed_name
from sleepmon.monitor.guard import WATCHDOG_S
from sleepmon.recording.access import group_id
from sleepmon.sources.address import redact

DEVICE_GROUPS = ("audio", "video", "dialout")


def unit_for(profile: str, overrides: Sequence[str], bed: str, logs: Path) -> str:
    """A system unit that runs this installation as this user, from this folder."""
    settings = load_profile(profile, overrides)
    if settings.recording.group:
        group_id(settings.recording.group)
    if not settings.source.address:
        raise SleepmonError("No source is set. Give --source, or source.address in the profile.")
    if any(redact(override) != override for override in overrides):
        raise SleepmonError("Anyone can read a unit. Put the address with its password in a profile file instead.")
    profile = profile if profile in builtin_names() else str(Path(profile).resolve())
    python = [sys.executable, "-P", "-m"]
    command = [*python, "sleepmon", "run", profile, "--headless", "--bed", check_bed_name(bed), "--logs", str(logs)]
    command += [word for override in overrides for word in ("--set", override)]
    page = [*python, "sleepmon.monitor.lost", str(logs / bed), profile, *overrides]
    return _unit(bed, command, page, str(Path.cwd()))


def _unit(bed: str, command: Sequence[str], page: Sequence[str], folder: str) -> str:
    uid, known = os.getuid(), {group.gr_name for group in grp.getgrall()}
    return f"""\
[Unit]
Description=sleepmon, bed {bed.replace("%", "%%")}
# The user's own manager runs the sound server, where there is one.
Wants=user@{uid}.service
After=network.target sound.target user@{uid}.service
# Never give up restarting.
StartLimitIntervalSec=0

[Service]
Type=notify
User={pwd.getpwuid(uid).pw_name}
# A service has no seat, so it reaches the speaker, cameras and ports through their groups.
SupplementaryGroups={" ".join(group for group in DEVICE_GROUPS if group in known)}
Environment=XDG_RUNTIME_DIR=/run/user/{uid}
WorkingDirectory={folder.replace("%", "%%")}
# Passwords go here, as NAME=value lines, and not in this file.
EnvironmentFile=-/etc/sleepmon.env
ExecStart={" ".join(map(_quoted, command))}
# Tells the alarm command when the monitor has died or hung.
ExecStopPost=-{" ".join(map(_quoted, page))}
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
