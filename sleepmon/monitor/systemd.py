"""Running under systemd: the notifications that it expects."""

import os
import re
import socket
from contextlib import suppress


def notify(state: str) -> bool:
    """Tell systemd, if it started this process. Always True: it cannot go away, as a guard can."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.sendto(state.encode(), socket.MSG_DONTWAIT, re.sub("^@", "\0", address))
    return True
