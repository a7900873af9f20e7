"""The monitor process: one bed on an asyncio loop, until it is told to stop."""

import asyncio
import fcntl
import logging
import os
import signal
import time
from collections.abc import Awaitable, Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from sleepmon import __version__
from sleepmon.errors import SleepmonError
from sleepmon.monitor import systemd
from sleepmon.monitor.bed import Bed
from sleepmon.monitor.client import LOCK
from sleepmon.monitor.commands import obey
from sleepmon.monitor.server import ControlServer
from sleepmon.profile import Profile
from sleepmon.recording.diagnostics import diagnostic_log
from sleepmon.recording.files import make_private_folder, private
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
    echo: bool = False,
    on_ready: Callable[[], None] = lambda: None,
) -> None:
    """Monitor the bed whose folder this is. `echo` copies the diagnostic log to standard error."""
    with _only_monitor(folder), diagnostic_log(folder, echo=echo):
        asyncio.run(_monitor(profile, folder, played, on_ready))


@contextmanager
def _only_monitor(folder: Path) -> Iterator[None]:
    """Hold the bed's lock, which the kernel frees however the process ends."""
    with ExitStack() as stack:
        try:
            make_private_folder(folder)
            lock = stack.enter_context(open(folder / LOCK, "ab", buffering=0, opener=private))
        except OSError as error:
            raise SleepmonError(f"Cannot record in {folder}: {error.strerror}. Choose another --logs.") from None
        for _ in range(5):  # Someone who only looks at the lock holds it for a moment.
            with suppress(BlockingIOError):
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            time.sleep(0.05)
        else:
            raise SleepmonError(
                f"The bed {folder.name!r} is already being monitored. "
                "See it with `sleepmon attach`, end it with `sleepmon stop`, or name another with --bed."
            )
        with suppress(OSError):  # A full disk is no reason not to watch.
            lock.truncate(0)
            lock.write(b"%d" % os.getpid())
        yield


async def _monitor(
    profile: Profile, folder: Path, played: Sequence[Iterable[Sample]], on_ready: Callable[[], None]
) -> None:
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stop.set)
    signal.signal(signal.SIGHUP, lambda *_: None)  # Losing the terminal must not end the watch.
    bed = Bed(profile, folder, played)
    parts: dict[str, Callable[[], Awaitable[None]]] = {"the alarm command": bed.hook.run}
    if profile.mqtt.broker:
        from sleepmon.mqtt.publisher import Publisher

        parts["MQTT"] = Publisher(bed, partial(obey, bed), profile.mqtt).run
    server = ControlServer(bed, folder, stop.set)
    try:
        await server.open()
    except OSError as error:
        raise SleepmonError(f"Cannot make a socket in {folder}: {error.strerror}. Choose another --logs.") from None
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
    await server.close()
    for task in tasks:
        task.cancel()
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
