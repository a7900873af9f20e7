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
from sleepmon.monitor.lock import AlreadyMonitored, BedLock, folder_errors
from sleepmon.recording.access import make_bed_folder

STOP_S = 25.0


class _StartRequest(msgspec.Struct):
    """What a new monitor process reads from its standard input."""

    profile: Profile
    folder: str
    demo: bool


def start_monitor(profile: Profile, folder: Path, *, demo: bool = False) -> subprocess.Popen[bytes]:
    """Start a monitor under a guard, and return once it is running.

    A demo has no guard. It ends and removes its logs when the `stdin` of the returned process is closed.
    """
    monitor = [sys.executable, "-P", "-m", __name__, folder.name]
    request = msgspec.json.encode(_StartRequest(profile, str(folder), demo)) + b"\n"
    if demo:
        return _start(monitor, request)
    lock = BedLock(folder, GUARD_LOCK)
    try:
        with folder_errors(folder):
            make_bed_folder(folder, profile.recording.group)
            lock.hold()
        stdin_data = marshal.dumps((monitor, request, profile.alarms.command, profile.alarms.command_repeat_s))
        return _start([sys.executable, "-P", "-m", guard.__name__, folder.name], stdin_data, lock)
    finally:
        lock.release()


def _start(command: list[str], stdin_data: bytes, lock: BedLock | None = None) -> subprocess.Popen[bytes]:
    """Start a process, write `stdin_data` to it, and wait until it is ready. It inherits `lock` for its lifetime."""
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
        lock.write_pid(process.pid)
    process.stdin.write(stdin_data)
    process.stdin.flush()
    with process.stdout:
        answer = process.stdout.readline().decode().strip()
    if answer != guard.READY:
        process.wait()
        reason = answer.removeprefix(guard.REFUSED)
        raise SleepmonError(reason or "The monitor did not start. Add --headless to see why.")
    return process


def stop_monitor(logs: Path, bed: str) -> str:
    """Stop a bed's monitor, wait for its night to close, and return the outcome in words.

    A monitor that hangs is killed. For one that has died, the stale socket is removed.
    """
    folder = require_bed(logs, bed)
    try:
        tell(logs, bed, "stop")
    except Unreachable as error:
        if not os.access(folder, os.W_OK):
            raise SleepmonError(f"{bed}: {error.reason}. Permission is denied to stop it: ask its owner.") from None
        _signal(lock_holder(folder, GUARD_LOCK), signal.SIGTERM)  # The guard goes first, or it would restart it.
        killed = _signal(lock_holder(folder), signal.SIGKILL)
        _wait_for_end(folder)
        for name in (SOCKET, LOST_MARK):
            (folder / name).unlink(missing_ok=True)
        outcome = "killed" if killed else "forgotten"
        return f"{error.reason}, and is now {outcome}. Its night will close at the next start"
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

    request = msgspec.json.decode(sys.stdin.buffer.readline(), type=_StartRequest)
    folder, restarted = Path(request.folder), sys.argv[-1] == guard.RESTART_FLAG
    # Nothing that a library prints may reach the parent, and a parent that stops reading must not stop the monitor.
    parent = os.dup(1)
    os.set_blocking(parent, False)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)

    def notify(line: str) -> bool:
        try:
            os.write(parent, line.replace("\n", " ").encode(errors="replace") + b"\n")
        except OSError:
            return request.demo
        return True

    try:
        if request.demo:
            from sleepmon.simulate.demo import demo_samples

            def notify_demo(line: str) -> bool:
                if line == guard.READY:
                    threading.Thread(target=_stop_with_parent, daemon=True).start()
                return notify(line)

            serve(request.profile, folder, played=demo_samples(request.profile), notify=notify_demo)
        else:
            serve(request.profile, folder, headless=restarted, notify=notify)
    except SleepmonError as error:
        notify(guard.TAKEN if restarted and isinstance(error, AlreadyMonitored) else guard.REFUSED + str(error))
    finally:
        if request.demo:
            shutil.rmtree(folder.parent, ignore_errors=True)


if __name__ == "__main__":
    _main()
