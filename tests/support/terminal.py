"""The real command on a real terminal."""

import fcntl
import os
import struct
import subprocess
import termios
from contextlib import contextmanager, suppress
from types import SimpleNamespace

from tests.support.command import COMMAND, eventually


@contextmanager
def terminal(*words, **environment):
    ours, theirs = os.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    os.set_blocking(ours, False)
    environment = os.environ | {"TERM": "xterm-256color", "LANG": "C.UTF-8"} | environment
    command = ["setsid", "--ctty", *COMMAND, *map(str, words)]
    process = subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=environment)
    os.close(theirs)
    drawn = bytearray()

    def read():
        with suppress(OSError):
            while chunk := os.read(ours, 1 << 16):
                drawn.extend(chunk)
        return drawn

    try:
        yield SimpleNamespace(
            process=process,
            read=read,
            type=lambda keys: os.write(ours, keys),
            sees=lambda text: eventually(lambda: text in read()),
            ends=lambda: eventually(lambda: read() and process.poll() is not None),
            hang_up=lambda: os.dup2(os.open(os.devnull, os.O_RDONLY), ours),
        )
    finally:
        process.kill()
        process.wait()
        os.close(ours)
