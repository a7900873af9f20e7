"""Whether anything grows with time."""

import os
import time

import numpy as np

from sleepmon.core.locks import lock_holder
from sleepmon.recording.folders import recorded_nights
from sleepmon.recording.read import StoredNight
from tests.benchmarks.measure import SLEEPMON, Result, analysis, cost, holdings, peak_mb, scratch
from tests.support.rig import Rig
from tests.support.terminal import terminal
from tests.validation.figure import DATA


def scaling():
    """`analyze` on 8 h of a belt at 25 Hz, and on 80 h."""
    costs = []
    for hours in (8, 80):
        path, rng = scratch() / "belt.csv", np.random.default_rng(0)
        with path.open("w") as file:
            file.write("time_s,chest\n")
            for hour in range(hours):
                times = 3600 * hour + np.arange(90_000) / 25
                chest = np.sin(2 * np.pi * times / 4) * (times % 600 < 572) + rng.normal(0, 0.02, times.size)
                np.savetxt(file, np.c_[times, chest], "%.3f", ",")
        costs.append(analysis("waveform", path))
        yield Result(f"{hours} h: peak MB", peak_mb(SLEEPMON, "analyze", "waveform", path, "--out", scratch()))
        path.unlink()
    yield Result("80 h against 8 h: times the CPU", costs[1].cpu_s / costs[0].cpu_s, most=12)


def batch():
    """The 11 healthy nights with `--each` in two processes, against a command for each."""
    nights = sorted((DATA / "healthy").glob("*.csv.gz"))
    cpu_s, wall_s = np.sum([analysis("waveform", night) for night in nights], axis=0)
    together = cost(SLEEPMON, "analyze", "waveform", *nights, "--each", "--jobs", 2, "--out", scratch())
    yield Result("a batch against one by one: times the CPU", together.cpu_s / cpu_s, most=1.05)
    yield Result("a batch against one by one: share of the time", together.wall_s / wall_s, most=0.6)


def five_days():
    """A live bed on a fake clock, with an apnea every ten minutes, through rotation and pruning."""
    rig, held = Rig(scratch() / "bed", "recording.keep_days=1"), []
    for _ in range(120):
        for _ in range(6):
            rig.breathe(568, step_s=4)
            rig.breathe(32, depth=0, step_s=4)
            rig.command("ack")
        rig.bed.housekeeper.wait()
        held.append(holdings(os.getpid()))
    # Closing the first whole nights loads code and sizes the heap, so the last three days are the ones to compare.
    yield Result("before the first night closes: MB", held[8][0])
    yield from _growth("day 3 to day 5", np.max(held[48:72], axis=0), np.max(held[96:], axis=0))
    yield Result("nights kept, of 6", len(recorded_nights(rig.folder)), least=2, most=3)
    rig.bed.stop()


def half_an_hour():
    """The real monitor and console, on the simulated camera."""
    folder = scratch()
    with terminal("demo", TMPDIR=str(folder)) as console:
        console.sees(b"SIMULATED")
        pids = {"monitor": lock_holder(next(folder.glob("*/demo"))), "console": console.process.pid}
        held = []
        for _ in range(30):
            minute_ends = time.monotonic() + 60
            while time.monotonic() < minute_ends:
                console.read().clear()
                time.sleep(0.1)
            held.append([holdings(pid) for pid in pids.values()])
        night = StoredNight(recorded_nights(next(folder.glob("*/demo")))[0])
        raised = [change.alarm for change in night.alarms() if change.action == "raised"]
    for n, name in enumerate(pids):
        yield from _growth(f"{name}, minute 10 to 30", held[9][n], held[-1][n])
    yield Result("apnea alarms, of 10", raised.count("apnea"), least=10, most=10)
    yield Result("bed exits, of 10", raised.count("bed_exit"), least=10, most=10)
    yield Result("other alarms", sum(name not in ("apnea", "bed_exit", "sound_failed") for name in raised), most=0)


def _growth(span, before, after):
    for what, most, was, now in zip(("MB", "descriptors", "threads"), (5, 1, 0), before, after, strict=True):
        yield Result(f"{span}: growth in {what}, from {was:.0f}", now - was, most=most)
