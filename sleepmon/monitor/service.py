"""The monitor process: one bed on an asyncio loop, until it is told to stop."""

import asyncio
import logging
import signal
from collections.abc import Awaitable, Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from sleepmon import __version__
from sleepmon.config.profile import Profile
from sleepmon.core.locks import LOCK
from sleepmon.core.model import Action, AlarmChange
from sleepmon.core.samples import Progress, Sample
from sleepmon.monitor import systemd
from sleepmon.monitor.bed import Bed
from sleepmon.monitor.client import LOST_MARK
from sleepmon.monitor.commands import execute_command
from sleepmon.monitor.guard import ALIVE, READY, RESTORED, STOPPING
from sleepmon.monitor.lock import BedLock, folder_errors
from sleepmon.monitor.saved_limits import changed_limits, keep_limits, restore_limits
from sleepmon.monitor.server import ControlServer
from sleepmon.recording.access import access_note, make_bed_folder, set_group
from sleepmon.recording.diagnostics import diagnostic_log

STEP_S = 0.5
PHASE_S = 0.1
"""Steps come just after each whole second, when its last samples have arrived."""
RESTART_S = 2.0

log = logging.getLogger(__name__)


def serve(
    profile: Profile,
    folder: Path,
    *,
    played: Sequence[Iterable[Sample]] = (),
    headless: bool = False,
    notify: Callable[[str], bool] = systemd.notify,
) -> None:
    """Monitor the bed in this folder until it is stopped. `headless` copies the diagnostic log to standard error.

    `notify` sends a status line to the supervisor, which is systemd or the guard. It returns False if that has died.
    """
    lock = BedLock(folder)
    try:
        with folder_errors(folder, unattended=headless):
            _claim(folder, profile.recording.group, lock)
        with diagnostic_log(folder, echo=headless):
            asyncio.run(_monitor(Bed(profile, folder, played), lock, headless, notify))
    finally:
        lock.release()


def _claim(folder: Path, group: str, lock: BedLock) -> None:
    """Make the bed's folder and lock it. Its group is set only after that, so a refused start changes nothing."""
    make_bed_folder(folder, group)
    lock.hold()
    set_group(folder, group, [LOCK])


async def _stay_reachable(bed: Bed, lock: BedLock, server: ControlServer) -> None:
    """Make the lock and the socket again if the folder is removed, or once a failed disk is back."""
    while True:
        await asyncio.sleep(RESTART_S)
        with suppress(OSError):
            if not (server.listening and await asyncio.to_thread(server.path.exists)):
                await asyncio.to_thread(_claim, bed.folder, bed.profile.recording.group, lock)
                await server.open()


def _report_previous_death(bed: Bed, server: ControlServer, unattended: bool) -> None:
    """If the previous monitor died, raise an alarm and record it, however short the gap was.

    A restart that nobody attends keeps the limits that an operator had set.
    """
    if server.path.exists():
        if unattended:
            restore_limits(bed)
        kept = ", ".join(f"{name} {value:g}" for name, value in changed_limits(bed).items())
        limits = f"keeping {kept}" if kept else "with the limits of its profile"
        bed.fault(f"the monitor died, and has started again {limits}")
        bed.publish(Progress(actions=[Action(0.0, "", "restart", f"started again after the monitor died, {limits}")]))
    with suppress(OSError):
        (bed.folder / LOST_MARK).unlink()
        bed.hook.tell(AlarmChange(0.0, "monitor_lost", "high", "cleared", RESTORED))


async def _monitor(bed: Bed, lock: BedLock, headless: bool, notify: Callable[[str], bool]) -> None:
    profile = bed.profile
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stop.set)
    signal.signal(signal.SIGHUP, lambda *_: None)  # Losing the terminal must not end the watch.
    parts: dict[str, Callable[[], Awaitable[None]]] = {"the alarm command": bed.hook.run}
    if profile.mqtt.broker:
        from sleepmon.monitor.mqtt.publisher import Publisher

        parts["MQTT"] = Publisher(bed, partial(execute_command, bed), profile.mqtt).run
    server = ControlServer(bed, bed.folder, stop.set)
    with folder_errors(bed.folder, unattended=headless):
        lock.hold()
        _report_previous_death(bed, server, headless)
        await server.open()
        bed.notes["access"] = access_note(bed.folder, profile.recording.group)
    parts["the control socket"] = partial(_stay_reachable, bed, lock, server)
    parts["saving the limits"] = partial(keep_limits, bed)
    log.info("sleepmon %s is monitoring %s with the profile %s", __version__, bed.name, profile.name)
    bed.start()
    tasks = [asyncio.create_task(_supervised(bed, name, run)) for name, run in parts.items()]
    notify(READY)
    while not stop.is_set():
        with suppress(TimeoutError):
            await asyncio.wait_for(stop.wait(), STEP_S - (bed.clock.now() - PHASE_S) % STEP_S)
        _step(bed, server, notify)
    notify(STOPPING)
    log.info("stopping")
    for task in tasks:
        task.cancel()
    await server.close()
    await asyncio.wait(tasks, timeout=3)
    bed.stop()


def _step(bed: Bed, server: ControlServer, notify: Callable[[str], bool]) -> None:
    """Step the bed and notify its watchers. A failed step notifies nobody, so repeated failures show as a stall."""
    try:
        bed.step()
        bed.hook.remind(bed.pipeline.board.alarms, bed.clock.now(), bed.profile.alarms.command_repeat_s)
        server.broadcast()
    except Exception as error:
        log.exception("a step failed")
        bed.fault(f"a step failed ({type(error).__name__})")
        return
    if not notify(ALIVE) and "guard" not in bed.notes:
        bed.fault("its guard has died")
        bed.notes["guard"] = "Nothing will page or restart this monitor if it dies. Stop it and run it again."


async def _supervised(bed: Bed, name: str, run: Callable[[], Awaitable[None]]) -> None:
    """Run a background task. If it fails, raise the fault alarm and start it again."""
    while True:
        try:
            await run()
            return
        except Exception as error:
            log.exception("%s failed", name)
            bed.fault(f"{name} failed ({type(error).__name__})")
        await asyncio.sleep(RESTART_S)
