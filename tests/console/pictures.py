"""Remakes docs/pictures from simulated sleepers and the real pipeline: `python -m tests.console.pictures`.

It takes two minutes, as the picture of the bed is taken from the demo itself. The report's needs Chromium.
"""

import asyncio
import os
import subprocess
import tempfile
from pathlib import Path

from PIL import Image, ImageOps

from sleepmon.console.app import Console
from sleepmon.console.glyphs import GLYPHS
from sleepmon.console.review.night import read_night
from sleepmon.console.ward import Ward
from sleepmon.core.samples import Frame
from sleepmon.monitor.bed import Bed
from sleepmon.monitor.feed import LocalFeed
from sleepmon.monitor.launch import start_monitor
from sleepmon.reports.report import report_page
from sleepmon.simulate.demo import demo_profile, scene_for
from sleepmon.simulate.sleeper import Sleeper
from tests.console import scenes
from tests.console.paint import paint
from tests.support.rig import EVENING, FakeClock

DOCS = Path(__file__).parents[2] / "docs" / "pictures"
SIZE = 120, 36
DEMO_AT_S = 94
QUIET = ["alarms.sound=false"]
CALM, TURNED = [("breathing", 120)], [("breathing", 40), ("turn", 4), ("breathing", 76)]
WARD = (
    ("pressure-bed", CALM, 13),
    ("waveform", CALM, 16),
    ("pressure-bed", [("breathing", 94), ("central", 26)], 15),
    ("camera", TURNED, 12),
    ("pressure-bed", TURNED, 17),
    ("pressure-bed", [("breathing", 96), ("sitting", 8), ("leave", 4), ("absent", 12)], 14),
)
NIGHT = [
    *(("breathing", 420), ("hypopnea", 24), ("breathing", 200), ("central", 16), ("breathing", 300), ("turn", 5)),
    *(("breathing", 260), ("obstructive", 32), ("breathing", 150), ("obstructive", 20), ("breathing", 380)),
]


def save(page, name):
    page.many_colours = True
    paint(page, *SIZE).quantize(128, dither=0).save(DOCS / f"{name}.png", optimize=True)


def save_report(night, scratch):
    """The page that `sleepmon report --html` writes, as a browser shows it."""
    page, shot = scratch / "report.html", scratch / "report.png"
    page.write_text(report_page([night]), encoding="utf-8")
    # Chromium does not start as root with its sandbox on.
    options = ["--headless", "--hide-scrollbars", "--window-size=1000,1500", *["--no-sandbox"] * (os.geteuid() == 0)]
    options += [f"--user-data-dir={scratch / 'browser'}", f"--screenshot={shot}"]
    subprocess.run(["chromium", *options, page.as_uri()], check=True, capture_output=True)
    picture = Image.open(shot).convert("RGB")
    picture = ImageOps.expand(picture.crop(ImageOps.invert(picture).getbbox()), 24, "white")
    picture.quantize(128, dither=0).save(DOCS / "report.png", optimize=True)


async def demo(logs):
    """Just after the apnea, whose alarm has been answered."""
    page = Console(Ward(LocalFeed(logs, ["demo"]), ("demo",)), GLYPHS["unicode"], kind="demo")
    with start_monitor(demo_profile("pressure-bed", QUIET), logs / "demo", demo=True):
        running = asyncio.create_task(page.run())
        await asyncio.sleep(DEMO_AT_S - 6)
        scenes.press(page, "a")
        await asyncio.sleep(6)
        save(page, "console")
        running.cancel()


def watched(folder, name, script, rate=15):
    """The last snapshot of a bed that has watched a script on a fake clock."""
    profile, sleeper = demo_profile(name, QUIET), Sleeper(script, breathing_rate=rate, heart_rate=4 * rate + 6)
    clock = FakeClock(EVENING + scenes.NOW_S - sleeper.duration_s)
    folder.mkdir()
    bed = Bed(profile, folder, [()], clock)
    for sample in scene_for(profile.source, sleeper, profile).samples():
        bed.inputs.offer(profile.source.sensors, sample)
        if (time_s := sample.time_s if isinstance(sample, Frame) else float(sample.times[-1])) >= clock.seconds + 0.5:
            for worker in bed.inputs.workers.values():
                worker.wait()
            clock.seconds = time_s
            bed.step()
            bed.recorder.wait()
    snapshot = bed.snapshot(whole=True)
    bed.stop()
    return snapshot


def main(logs):
    save(scenes.console(*(watched(logs / f"room{n}", *bed) for n, bed in enumerate(WARD, 1))), "ward")
    night = Path(watched(logs / "room7", "waveform", NIGHT).night)
    save(scenes.review(read_night(night)), "review")
    save_report(night, logs)
    asyncio.run(demo(logs / "demo-logs"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
