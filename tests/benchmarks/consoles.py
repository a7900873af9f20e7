"""The cost of the console, on the demo's pressure bed and on wards of copies of it."""

import socket
import threading
import time
from contextlib import suppress

from sleepmon.monitor.client import SOCKET
from sleepmon.monitor.launch import start_monitor
from sleepmon.simulate.demo import demo_profile
from tests.benchmarks.measure import Result, percent_of_a_core, scratch
from tests.support.terminal import terminal

SETTLE_S, SECONDS = 28, 20
"""The time measured is steady breathing, which changes most on the screen."""
CASES = ((1, 80, 24), (1, 160, 48), (8, 160, 48), (24, 80, 24), (24, 160, 48))


def copy_bed(real, folder):
    """A socket that passes on a real monitor's snapshots under another bed's name."""
    folder.mkdir(parents=True)
    listener = socket.create_server(str(folder / SOCKET), family=socket.AF_UNIX)

    def relay():
        with suppress(OSError), listener, listener.accept()[0] as console, socket.socket(socket.AF_UNIX) as monitor:
            monitor.connect(str(real / SOCKET))
            monitor.sendall(console.recv(4096))
            for line in monitor.makefile("rb"):
                console.sendall(line.replace(b'"demo"', f'"{folder.name}"'.encode(), 1))

    threading.Thread(target=relay, daemon=True).start()


def screens():
    for count, width, height in CASES:
        real, logs = scratch() / "demo", scratch()
        with start_monitor(demo_profile("pressure-bed", ["alarms.sound=false"]), real, demo=True):
            for n in range(count):
                copy_bed(real, logs / f"bed{n}")
            time.sleep(SETTLE_S)
            with terminal("attach", "--logs", logs, COLUMNS=str(width), LINES=str(height)) as console:
                console.sees(b"No alarms")
                sent = len(console.read())
                (cost,) = percent_of_a_core([console.process.pid], SECONDS, lambda: (console.read(), time.sleep(0.1)))
                name = f"console of {count} at {width} x {height}"
                yield Result(f"{name}: % of a core", cost, most=5)
                yield Result(f"{name}: kB/s", (len(console.read()) - sent) / 1000 / SECONDS, most=20)
