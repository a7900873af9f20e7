"""The cost of live beds, and of their consoles."""

import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import cv2
import numpy as np

from sleepmon.config.load import load_profile
from sleepmon.core.samples import Rows
from sleepmon.monitor.launch import start_monitor, stop_monitor
from sleepmon.pipeline.sensors import build_sensor
from sleepmon.simulate.camera import CameraScene
from sleepmon.simulate.sleeper import Sleeper
from sleepmon.simulate.wire import encode
from sleepmon.sources.live import LiveSource
from tests.benchmarks.measure import SLEEPMON, Result, cost, h264, holdings, percent_of_a_core, scratch
from tests.support.monitor import Monitor, belt
from tests.support.pty_device import PtyDevice
from tests.support.terminal import terminal

FRAME_HZ = 15
BYTES_PER_S = 100_000
"""1 Mbaud."""


def start():
    logs = scratch()
    with PtyDevice(logs / "port", belt) as device, Monitor(logs, "waveform", device.path) as monitor:
        monitor.until_seeing()
        commands = [(sys.executable, "-c", "pass"), (SLEEPMON, "--help"), (SLEEPMON, "status", "--logs", logs)]
        runs = [[cost(*command, statuses=(0, 1)).wall_s for command in commands] for _ in range(20)]
    bare, helping, status = np.min(runs, axis=0)
    yield Result("--help: times a bare Python start", helping / bare, most=5)
    yield Result("status of a live bed: times a bare Python start", status / bare, most=5)


def serial():
    for name in ("lines", "rows", "32x32", "rp2040", "sensitronics", "sensing-tex", "checksummed"):
        profile = load_profile(f"mat-{name}", [f"source.address={scratch() / 'port'}"])
        yield Result(f"mat-{name} at 1 Mbaud: % of a core", _reading_percent(profile), most=10)


def _reading_percent(profile):
    """The reader's own thread, as the device shares this process."""
    intake, source, got = build_sensor("pressure", profile).intake, profile.source, []
    values = np.random.default_rng(0).integers(0, 250, (600, intake.cells)).astype(float)
    stream, step = encode(Rows(np.arange(600.0), values), source, profile.mat.columns), BYTES_PER_S // 100
    reader = LiveSource(source, intake, time.monotonic, lambda rows: got.append((time.monotonic(), time.thread_time())))
    with PtyDevice(Path(source.address), lambda n: stream[n * step % len(stream) :][:step], rate_hz=100):
        reader.start()
        time.sleep(4)
        reader.stop()
    return 100 * (got[-1][1] - got[0][1]) / (got[-1][0] - got[0][0])


def camera_file(seconds):
    """The simulated sleeper at 640 x 480 in Motion JPEG, as a USB camera sends it."""
    path, scene = scratch() / "camera.avi", CameraScene(Sleeper([("breathing", seconds)]), load_profile("camera"))
    video = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*"MJPG"), FRAME_HZ, (640, 480))
    for n in range(seconds * FRAME_HZ):
        video.write(cv2.cvtColor(cv2.resize(scene.render(n / FRAME_HZ).image, (640, 480)), cv2.COLOR_GRAY2BGR))
    video.release()
    return path


@contextmanager
def camera_beds(count, video):
    logs = scratch()
    with ExitStack() as stack:
        monitors = [stack.enter_context(Monitor(logs, "camera", video, bed=f"b{n}")) for n in range(count)]
        for monitor in monitors:
            monitor.until(lambda now: now.vitals.breathing_rate)
        yield monitors


def one_bed():
    with camera_beds(1, camera_file(70)) as (monitor,), terminal("attach", "--logs", monitor.logs) as console:
        console.sees(b"BREATHING /min")
        sent = len(console.read())
        pids = [monitor.process.pid, console.process.pid]
        bed, screen = percent_of_a_core(pids, 30, lambda: (console.read(), time.sleep(0.1)))
        yield Result(f"a bed, 640 x 480 at {FRAME_HZ} frames/s: % of a core", bed, most=10)
        yield Result("a bed: MB", holdings(pids[0])[0], most=97)
        yield Result("its console: % of a core", screen, most=5)
        yield Result("its console: kB/s", (len(console.read()) - sent) / 30_000, most=20)
    yield from _guard()


def large_picture():
    """A network camera's main stream: 1080p H.264 at 4 Mbit/s, with the noise that fills such a stream."""
    video = h264(camera_file(70), "-vf", "scale=1920:1080,noise=alls=4:allf=t", "-b:v", "4M", "-g", 2 * FRAME_HZ)
    with camera_beds(1, video) as (monitor,):
        (bed,) = percent_of_a_core([monitor.process.pid], 30)
        yield Result(f"a bed, 1080p H.264 at {FRAME_HZ} frames/s: % of a core", bed)
        yield Result("that bed: MB", holdings(monitor.process.pid)[0])
        yield Result("its frames dropped", monitor.snapshot().sources[0].dropped, most=0)


def _guard():
    logs = scratch()
    with start_monitor(load_profile("waveform", ["source.address=/dev/ttyNone"]), logs / "a1") as guard:
        resident_mb, shared = holdings(guard.pid)[0], Path(f"/proc/{guard.pid}/smaps_rollup").read_text()
        stop_monitor(logs, "a1")
    yield Result("its guard: MB", resident_mb, most=15)
    yield Result(
        "its guard: MB, counting shared pages in proportion", int(shared.split("Pss:")[1].split()[0]) / 1024, most=8
    )


def many_beds(count=16):
    with camera_beds(count, camera_file(120)) as monitors:
        dropped = sum(monitor.snapshot().sources[0].dropped for monitor in monitors)
        used = sum(percent_of_a_core([monitor.process.pid for monitor in monitors], 30))
        snapshots = [monitor.snapshot() for monitor in monitors]
    yield Result(f"{count} beds at once: % of a core", used)
    yield Result("beds with a rate", sum(bool(now.vitals.breathing_rate) for now in snapshots), least=count)
    yield Result("frames dropped", sum(now.sources[0].dropped for now in snapshots) - dropped, most=0)
    yield Result("beds that two cores would hold at 80% load, by proportion", 160 // (used / count))
