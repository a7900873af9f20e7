"""Starting a monitor in a process of its own, under a guard, and ending one.

The profile goes down a pipe, so that no password shows in a command line.
"""

import marshal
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

from sleepmon.config.profile import Profile
from sleepmon.core.errors import SleepmonError
from sleepmon.core.locks import GUARD_LOCK, lock_holder
from sleepmon.core.paths import SOCKET
from sleepmon.monitor import guard
from sleepmon.monitor.client import LOST_MARK, Unreachable, require_bed, tell
from sleepmon.monitor.lock import AlreadyMonitored, BedLock, refusing_folder
from sleepmon.recording.access import make_bed_folder

STOP_S = 25.0


class _Order(msgspec.Struct):
    profile: Profile
    folder: str
    demo: bool


def start_monitor(profile: Profile, folder: Path, *, demo: bool = False) -> subprocess.Popen[bytes]:
    """Returns once it is monitoring. A demo has no guard: it ends, and removes its logs, when its `stdin` is closed."""
    monitor = [sys.executable, "-P", "-m", __name__, folder.name]
    order = msgspec.json.encode(_Order(profile, str(folder), demo)) + b"\n"
    if demo:
        return _start(monitor, order)
    lock = BedLock(folder, GUARD_LOCK)
    try:
        with refusing_folder(folder):
            make_bed_folder(folder, profile.recording.group)
            lock.hold()
        orders = marshal.dumps((monitor, order, profile.alarms.command, profile.alarms.command_repeat_s))
        return _start([sys.executable, "-P", "-m", guard.__name__, folder.name], orders, lock)
    finally:
        lock.release()


def _start(command: list[str], orders: bytes, lock: BedLock | None = None) -> subprocess.Popen[bytes]:
    """The new process inherits the lock, and holds it for as long as it lives."""
    process = subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        pass_fds=[lock.fileno()] if lock else [],
    )
    assert process.stdin and process.stdout
    if lock:
        lock.sign(process.pid)
    process.stdin.write(orders)
    process.stdin.flush()
    with process.stdout:
        answer = process.stdout.readline().decode().strip()
    if answer != guard.READY:
        process.wait()
        reason = answer.removeprefix(guard.REFUSED)
        raise SleepmonError(reason or "The monitor did not start. Add --headless to see why.")
    return process


def stop_monitor(logs: Path, bed: str) -> str:
    """Returns, with what happened, once the night is closed. One that hangs is killed, and a dead one forgotten."""
    folder = require_bed(logs, bed)
    try:
        tell(logs, bed, "stop")
    except Unreachable as error:
        if not os.access(folder, os.W_OK):
            raise SleepmonError(f"{bed}: {error.reason}. Permission is denied to stop it: ask its owner.") from None
        _signal(lock_holder(folder, GUARD_LOCK), signal.SIGTERM)  # First, or it would start another monitor.
        killed = _signal(lock_holder(folder), signal.SIGKILL)
        _wait_for_end(folder)
        for name in (SOCKET, LOST_MARK):
            (folder / name).unlink(missing_ok=True)
        fate = "killed" if killed else "forgotten"
        return f"{error.reason}, and is now {fate}. Its night will close at the next start"
    return "stopped" if _wait_for_end(folder) else "stopped, and still closing its night"


def _signal(pid: int | None, number: int) -> bool:
    if pid:
        with suppress(ProcessLookupError):
            os.kill(pid, number)
    return bool(pid)


def _wait_for_end(folder: Path) -> bool:
    deadline = time.monotonic() + STOP_S
    while lock_holder(folder) is not None or lock_holder(folder, GUARD_LOCK) is not None:
        if time.monotonic() > deadline:
            return False
        time.sleep(0.1)
    return True


def _stop_with_parent() -> None:
    while os.read(0, 1024):
        pass
    os.kill(os.getpid(), signal.SIGTERM)


def _main() -> None:
    from sleepmon.monitor.service import serve

    order = msgspec.json.decode(sys.stdin.buffer.readline(), type=_Order)
    folder, again = Path(order.folder), sys.argv[-1] == guard.AGAIN
    # Nothing that a library prints may reach the parent, and a parent that stops reading must not stop the monitor.
    parent = os.dup(1)
    os.set_blocking(parent, False)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)

    def notify(line: str) -> bool:
        try:
            os.write(parent, line.replace("\n", " ").encode(errors="replace") + b"\n")
        except OSError:
            return order.demo
        return True

    try:
        if order.demo:
            from sleepmon.simulate.demo import demo_samples

            def notify_demo(line: str) -> bool:
                if line == guard.READY:
                    threading.Thread(target=_stop_with_parent, daemon=True).start()
                return notify(line)

            serve(order.profile, folder, played=demo_samples(order.profile), notify=notify_demo)
        else:
            serve(order.profile, folder, headless=again, notify=notify)
    except SleepmonError as error:
        notify(guard.TAKEN if again and isinstance(error, AlreadyMonitored) else guard.REFUSED + str(error))
    finally:
        if order.demo:
            shutil.rmtree(folder.parent, ignore_errors=True)


if __name__ == "__main__":
    _main()
