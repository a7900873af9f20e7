"""The monitor process: one bed on an asyncio loop, until it is told to stop."""

import asyncio
import errno
import logging
import signal
from collections.abc import Awaitable, Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from sleepmon import __version__
from sleepmon.errors import SleepmonError
from sleepmon.monitor import systemd
from sleepmon.monitor.bed import Bed
from sleepmon.monitor.commands import obey
from sleepmon.monitor.lock import BedLock
from sleepmon.monitor.server import ControlServer
from sleepmon.profile import Profile
from sleepmon.recording.diagnostics import diagnostic_log
from sleepmon.samples import Sample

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
    on_ready: Callable[[], None] = lambda: None,
) -> None:
    """Monitor the bed whose folder this is. `headless` copies the diagnostic log to standard error."""
    lock = BedLock(folder)
    try:
        with _refusing(folder, headless):
            lock.hold()
        with diagnostic_log(folder, echo=headless):
            asyncio.run(_monitor(Bed(profile, folder, played), lock, headless, on_ready))
    finally:
        lock.release()


@contextmanager
def _refusing(folder: Path, headless: bool) -> Iterator[None]:
    """A wrong folder is refused. But a service starts on a failed disk, as nobody is there to read a refusal."""
    try:
        yield
    except OSError as error:
        if not headless or error.errno not in (errno.EROFS, errno.ENOSPC, errno.EDQUOT, errno.EIO):
            raise SleepmonError(f"Cannot record in {folder}: {error.strerror}. Choose another --logs.") from None


async def _stay_reachable(lock: BedLock, server: ControlServer) -> None:
    """Make the lock and the socket again if the folder is removed, or once a failed disk is back."""
    while True:
        await asyncio.sleep(RESTART_S)
        with suppress(OSError):
            if not (server.listening and await asyncio.to_thread(server.path.exists)):
                await asyncio.to_thread(lock.hold)
                await server.open()


async def _monitor(bed: Bed, lock: BedLock, headless: bool, on_ready: Callable[[], None]) -> None:
    profile = bed.profile
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stop.set)
    signal.signal(signal.SIGHUP, lambda *_: None)  # Losing the terminal must not end the watch.
    parts: dict[str, Callable[[], Awaitable[None]]] = {"the alarm command": bed.hook.run}
    if profile.mqtt.broker:
        from sleepmon.mqtt.publisher import Publisher

        parts["MQTT"] = Publisher(bed, partial(obey, bed), profile.mqtt).run
    server = ControlServer(bed, bed.folder, stop.set)
    with _refusing(bed.folder, headless):
        lock.hold()
        await server.open()
    parts["the control socket"] = partial(_stay_reachable, lock, server)
    log.info("sleepmon %s is monitoring %s with the profile %s", __version__, bed.name, profile.name)
    bed.start()
    tasks = [asyncio.create_task(_supervised(bed, name, run)) for name, run in parts.items()]
    on_ready()
    systemd.notify("READY=1")
    while not stop.is_set():
        with suppress(TimeoutError):
            await asyncio.wait_for(stop.wait(), STEP_S - (bed.clock.now() - PHASE_S) % STEP_S)
        _step(bed, server)
    systemd.notify("STOPPING=1")
    log.info("stopping")
    for task in tasks:
        task.cancel()
    await server.close()
    await asyncio.wait(tasks, timeout=3)
    bed.stop()


def _step(bed: Bed, server: ControlServer) -> None:
    """If steps keep failing, consoles and systemd hear nothing, and both take that for a stall."""
    try:
        bed.step()
        server.broadcast()
    except Exception as error:
        log.exception("a step failed")
        bed.fault(f"a step failed ({type(error).__name__})")
    else:
        systemd.notify("WATCHDOG=1")


async def _supervised(bed: Bed, name: str, run: Callable[[], Awaitable[None]]) -> None:
    while True:
        try:
            await run()
            return
        except Exception as error:
            log.exception("%s failed", name)
            bed.fault(f"{name} failed ({type(error).__name__})")
        await asyncio.sleep(RESTART_S)
