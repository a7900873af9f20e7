"""Measuring processes, and a result with its target."""

import math
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

SLEEPMON = str(Path(sys.executable).with_name("sleepmon"))
_SCRATCH = tempfile.TemporaryDirectory(prefix="sleepmon-bench-")


class Result(NamedTuple):
    name: str
    value: float
    least: float = -math.inf
    most: float = math.inf

    @property
    def holds(self):
        return self.least <= self.value <= self.most

    def __str__(self):
        bounds = (("at least", self.least), ("at most", self.most))
        target = "".join(f" ({word} {bound:g})" for word, bound in bounds if math.isfinite(bound))
        return f"{'ok   ' if self.holds else 'SHORT'} {self.name}: {self.value:.3g}{target}"


class Cost(NamedTuple):
    cpu_s: float
    wall_s: float


def scratch():
    return Path(tempfile.mkdtemp(dir=_SCRATCH.name))


def cost(*command, statuses=(0,)):
    """Of a whole process, from start to exit."""
    began = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert process.returncode in statuses, f"{command} exited {process.returncode}"
    return Cost(usage.ru_utime + usage.ru_stime, time.perf_counter() - began)


def peak_mb(*command):
    """Read as it runs, since the kernel's own figure at exit includes what this process held when it forked."""
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        status, peak_kb = Path(f"/proc/{process.pid}/status"), 0
        while process.poll() is None:
            if found := re.search(r"VmHWM:\s*(\d+)", status.read_text()):
                peak_kb = int(found[1])
            time.sleep(0.005)
    return peak_kb / 1024


def analysis(profile, recording, *settings, out=None):
    overrides = [word for setting in settings for word in ("--set", setting)]
    return cost(SLEEPMON, "analyze", profile, recording, "--out", out or scratch(), *overrides)


def h264(video, *options):
    """A copy of a video, encoded by ffmpeg with these further options."""
    path = scratch() / "video.mp4"
    cost(
        "ffmpeg",
        "-nostdin",
        "-i",
        video,
        "-c:v",
        "libx264",
        "-preset",
        "veryfast",
        "-pix_fmt",
        "yuv420p",
        *options,
        path,
    )
    return path


def best(measure, times=3):
    """The least disturbed of several runs."""
    return min(measure() for _ in range(times))


def in_turn(*measures, times=3):
    """The best of each. They take turns, so that a busy spell of the machine falls on all of them."""
    return map(min, zip(*([measure() for measure in measures] for _ in range(times)), strict=True))


def cpu_s(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def holdings(pid):
    """Resident megabytes, descriptors and threads."""
    status = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    return int(status["VmRSS"].split()[0]) / 1024, len(list(Path(f"/proc/{pid}/fd").iterdir())), int(status["Threads"])


def percent_of_a_core(pids, seconds, meanwhile=lambda: time.sleep(0.1)):
    before, began = [cpu_s(pid) for pid in pids], time.monotonic()
    while time.monotonic() - began < seconds:
        meanwhile()
    return [100 * (cpu_s(pid) - used) / (time.monotonic() - began) for pid, used in zip(pids, before, strict=True)]
