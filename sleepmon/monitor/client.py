"""Finding the monitors on this box and sending one a command. It imports little, for `sleepmon status`."""

import os
import socket
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import msgspec

from sleepmon.core.errors import SleepmonError, suggest
from sleepmon.core.paths import (
    ASK_OWNER,
    SOCKET,
    account_name,
    bed_folder,
    bed_folders,
    check_permission,
    listening_beds,
    logs_folder,
)
from sleepmon.core.phrases import printable
from sleepmon.monitor.protocol import MAX_NOTE_CHARACTERS, MAX_SNAPSHOT_BYTES, Command, Reply, Verb

LOST_MARK = "monitor.lost"
"""This file in a bed's folder records that the systemd unit has paged for a monitor that is not back yet."""
REPLY_TIMEOUT_S = 3.0
MAX_SOCKET_PATH_BYTES = 100
DIED = "the monitor has died"
NOT_RUNNING = "the monitor is not running"
STALLED = "the monitor does not answer"
DENIED = "permission is denied"


class Unreachable(SleepmonError):
    """A bed that should be monitored gives no answer."""

    def __init__(self, bed: str, reason: str) -> None:
        super().__init__(f"{bed}: {reason}. Start it again with `sleepmon run`, or forget it with `sleepmon stop`.")
        self.reason = reason


def find_beds(logs: Path) -> list[str]:
    """The beds that are being monitored, or whose monitor died, of those that this user may open."""
    return sorted(path.parent.name for path in logs.glob(f"*/{SOCKET}")) if os.access(logs, os.X_OK) else []


def require_bed(logs: Path, bed: str) -> Path:
    folder = bed_folder(logs, bed)
    if not os.path.lexists(folder / SOCKET):
        check_permission(folder)
        hint = suggest(bed, find_beds(logs)) or " `sleepmon status` lists the beds; --logs names another folder."
        raise SleepmonError(f"No bed {bed!r} is being monitored in {logs}.{hint}")
    return folder


def require_beds(logs: Path, beds: Sequence[str]) -> tuple[str, ...]:
    """Return the named beds, or all if none is named. Raise an error if one is missing, or if there are none."""
    for bed in beds:
        require_bed(logs, bed)
    if not (known := tuple(beds or find_beds(logs))):
        raise SleepmonError(why_no_beds(logs))
    return known


def why_no_beds(logs: Path) -> str:
    """Explain why no bed was found. Raise an error if a folder that this user cannot open may hold one."""
    check_permission(logs)
    for folder in bed_folders(logs):
        check_permission(folder)
    # Each user has their own default logs folder, so the beds may be in another user's.
    others = [bed for bed in listening_beds() if bed.parent != logs] if logs == logs_folder() else []
    if not (others := [bed for bed in others if not bed.parent.name.startswith("sleepmon-demo-")]):
        return f"No bed is being monitored in {logs}. Start one with `sleepmon run`, or give --logs."
    bed = max(others, key=lambda other: os.access(other, os.X_OK))
    remedy = f"Add --logs {bed.parent}" if os.access(bed, os.X_OK) else f"Permission denied. {ASK_OWNER}"
    return printable(f"There is no bed in {logs}, but {bed.name} is being monitored in {bed.parent}. {remedy}")


def closed_beds(logs: Path) -> list[str]:
    """The beds that are being monitored here, and that this user may not open."""
    return [bed.name for bed in listening_beds() if bed.parent == logs and not os.access(bed, os.X_OK)]


def user_name() -> str:
    """Return the operator's name. Staff who share an account can set $SLEEPMON_USER."""
    for variable in ("SLEEPMON_USER", "SUDO_USER", "LOGNAME", "USER"):
        if name := os.environ.get(variable):
            return name.encode(errors="replace").decode()[:64]
    return account_name(os.getuid())


@contextmanager
def socket_address(folder: Path) -> Iterator[str]:
    """Give the socket's path. One that is too long for the kernel is reached through /proc/self/fd."""
    if len(os.fsencode(folder / SOCKET)) <= MAX_SOCKET_PATH_BYTES:
        yield str(folder / SOCKET)
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        yield f"/proc/self/fd/{descriptor}/{SOCKET}"
    finally:
        os.close(descriptor)


def why_unreachable(error: Exception) -> str:
    if isinstance(error, ConnectionRefusedError):
        return DIED
    if isinstance(error, FileNotFoundError):
        return NOT_RUNNING
    return DENIED if isinstance(error, PermissionError) else STALLED


def ask(logs: Path, bed: str, command: Command) -> Reply:
    """Send one command and wait for its reply. Raise `SleepmonError` if the monitor refuses it."""
    folder = require_bed(logs, bed)
    try:
        with socket.socket(socket.AF_UNIX) as connection, socket_address(folder) as address:
            connection.settimeout(REPLY_TIMEOUT_S)
            connection.connect(address)
            connection.sendall(msgspec.json.encode(command) + b"\n")
            with connection.makefile("rb") as lines:
                reply = msgspec.json.decode(lines.readline(MAX_SNAPSHOT_BYTES), type=Reply)
    except PermissionError:
        raise SleepmonError(f"Permission denied: {bed} belongs to another user. {ASK_OWNER}") from None
    except (OSError, msgspec.DecodeError) as error:
        raise Unreachable(bed, why_unreachable(error)) from None
    if not reply.ok:
        raise SleepmonError(f"{bed}: {reply.message}")
    return reply


def tell(logs: Path, bed: str, do: Verb, *, text: str = "", value: float | None = None) -> str:
    """Send a command in the user's name, and return the outcome as a sentence."""
    text = text.encode(errors="replace").decode()
    if len(text) > MAX_NOTE_CHARACTERS:
        raise SleepmonError(f"A note may have at most {MAX_NOTE_CHARACTERS} characters, and this has {len(text)}.")
    return f"{bed}: {ask(logs, bed, Command(do, user_name(), text, value)).message}."
