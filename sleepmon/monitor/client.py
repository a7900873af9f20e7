"""Finding the monitors of this box and asking one a question. Light enough for `sleepmon status`."""

import fcntl
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec

from sleepmon.errors import SleepmonError, suggest
from sleepmon.monitor.protocol import MAX_NOTE_CHARACTERS, MAX_SNAPSHOT_BYTES, Command, Reply, Verb
from sleepmon.places import bed_folder

SOCKET = "monitor.sock"
"""In the bed's folder. A monitor that stops removes it, so one that is left with nobody behind it marks a death."""
LOCK = "monitor.lock"
ANSWER_S = 3.0
MAX_SOCKET_PATH_BYTES = 100
DIED = "the monitor has died"
NOT_RUNNING = "the monitor is not running"
STALLED = "the monitor does not answer"


class Unreachable(SleepmonError):
    """A bed that should be monitored gives no answer."""

    def __init__(self, bed: str, reason: str) -> None:
        super().__init__(f"{bed}: {reason}. Start it again with `sleepmon run`, or forget it with `sleepmon stop`.")
        self.reason = reason


def find_beds(logs: Path) -> list[str]:
    """The beds that are being monitored, or whose monitor died."""
    return sorted(path.parent.name for path in logs.glob(f"*/{SOCKET}"))


def require_bed(logs: Path, bed: str) -> Path:
    folder = bed_folder(logs, bed)
    if not os.path.lexists(folder / SOCKET):
        hint = suggest(bed, find_beds(logs)) or " `sleepmon status` lists the beds; --logs names another folder."
        raise SleepmonError(f"No bed {bed!r} is being monitored in {logs}.{hint}")
    return folder


def user_name() -> str:
    """Who is at the keyboard. Staff who share an account can set $SLEEPMON_USER."""
    for variable in ("SLEEPMON_USER", "SUDO_USER", "LOGNAME", "USER"):
        if name := os.environ.get(variable):
            return name.encode(errors="replace").decode()[:64]
    import pwd

    try:
        return pwd.getpwuid(os.getuid()).pw_name
    except KeyError:
        return f"uid {os.getuid()}"


@contextmanager
def socket_address(folder: Path) -> Iterator[str]:
    """The socket's path, or a short way to it, as the kernel takes no long one."""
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
    return "it belongs to another user" if isinstance(error, PermissionError) else STALLED


def ask(logs: Path, bed: str, command: Command) -> Reply:
    """Send one command and wait for its reply. A refusal is raised."""
    folder = require_bed(logs, bed)
    try:
        with socket.socket(socket.AF_UNIX) as link, socket_address(folder) as address:
            link.settimeout(ANSWER_S)
            link.connect(address)
            link.sendall(msgspec.json.encode(command) + b"\n")
            with link.makefile("rb") as lines:
                reply = msgspec.json.decode(lines.readline(MAX_SNAPSHOT_BYTES), type=Reply)
    except (OSError, msgspec.DecodeError) as error:
        raise Unreachable(bed, why_unreachable(error)) from None
    if not reply.ok:
        raise SleepmonError(f"{bed}: {reply.message}")
    return reply


def tell(logs: Path, bed: str, do: Verb, *, text: str = "", value: float | None = None) -> str:
    """Give a command in the user's name, and say what came of it."""
    text = text.encode(errors="replace").decode()
    if len(text) > MAX_NOTE_CHARACTERS:
        raise SleepmonError(f"A note may have at most {MAX_NOTE_CHARACTERS} characters, and this has {len(text)}.")
    return f"{bed}: {ask(logs, bed, Command(do, user_name(), text, value)).message}."


def lock_holder(folder: Path) -> int | None:
    """The process that monitors a bed, if any does."""
    try:
        with (folder / LOCK).open() as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return int(file.read() or 0)
    except FileNotFoundError:
        pass
    return None
