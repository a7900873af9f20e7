"""Running under systemd: the notifications that it expects."""

import os
import re
import socket
from contextlib import suppress


def notify(state: str) -> bool:
    """Send a status line to systemd, if it started this process. Unlike a guard it cannot die, so this is True."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as connection:
            connection.sendto(state.encode(), socket.MSG_DONTWAIT, re.sub("^@", "\0", address))
    return True
