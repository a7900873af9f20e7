"""Starting a monitor in a process of its own, and ending one.

The profile goes down a pipe, so that no password shows in the monitor's command line.
"""

import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import msgspec

from sleepmon.errors import SleepmonError
from sleepmon.monitor.client import SOCKET, Unreachable, lock_holder, require_bed, tell
from sleepmon.profile import Profile

READY = "ready"
STOP_S = 25.0


class _Order(msgspec.Struct):
    profile: Profile
    folder: str
    demo: bool


def start_monitor(profile: Profile, folder: Path, *, demo: bool = False) -> subprocess.Popen[bytes]:
    """Returns once it is monitoring. A demo's monitor ends, and removes its logs, when its `stdin` is closed."""
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, folder.name],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    assert process.stdin and process.stdout
    process.stdin.write(msgspec.json.encode(_Order(profile, str(folder), demo)) + b"\n")
    process.stdin.flush()
    with process.stdout:
        answer = process.stdout.read().decode().strip()
    if answer != READY:
        process.wait()
        raise SleepmonError(answer or "The monitor did not start. Add --headless to see why.")
    return process


def stop_monitor(logs: Path, bed: str) -> str:
    """Returns, with what happened, once the night is closed. One that hangs is killed, and a dead one forgotten."""
    folder = require_bed(logs, bed)
    try:
        tell(logs, bed, "stop")
    except Unreachable as error:
        if not os.access(folder, os.W_OK):
            raise
        if pid := lock_holder(folder):
            os.kill(pid, signal.SIGKILL)
        (folder / SOCKET).unlink(missing_ok=True)
        return f"{error.reason}, and is now {'killed' if pid else 'forgotten'}. Its night will close at the next start"
    deadline = time.monotonic() + STOP_S
    while lock_holder(folder) is not None:
        if time.monotonic() > deadline:
            return "stopped, and still closing its night"
        time.sleep(0.1)
    return "stopped"


def _answer(text: str) -> None:
    with suppress(OSError):
        os.write(1, text.encode(errors="replace"))
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def _stop_with_parent() -> None:
    while os.read(0, 1024):
        pass
    os.kill(os.getpid(), signal.SIGTERM)


def _main() -> None:
    from sleepmon.monitor.service import serve
    from sleepmon.simulate.demo import demo_samples

    order = msgspec.json.decode(sys.stdin.buffer.readline(), type=_Order)
    folder = Path(order.folder)

    def on_ready() -> None:
        _answer(READY)
        if order.demo:
            threading.Thread(target=_stop_with_parent, daemon=True).start()

    try:
        serve(order.profile, folder, played=demo_samples(order.profile) if order.demo else (), on_ready=on_ready)
    except SleepmonError as error:
        _answer(str(error))
    finally:
        if order.demo:
            shutil.rmtree(folder.parent, ignore_errors=True)


if __name__ == "__main__":
    _main()
