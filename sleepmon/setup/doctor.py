"""Checks of the box, each with its cure."""

import grp
import os
import shutil
import subprocess
import time
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Literal, NamedTuple

from sleepmon.alarms.patterns import TEST_BEEP
from sleepmon.alarms.speaker import play
from sleepmon.alarms.tones import render
from sleepmon.monitor.client import user_name
from sleepmon.profile import Profile
from sleepmon.setup.preview import Preview

LEAST_FREE_MB = 200
"""About two nights."""
FIRST_SAMPLE_S = 10


class Finding(NamedTuple):
    verdict: Literal["ok", "note", "FAIL"]
    topic: str
    text: str


def check_box(profile: Profile, logs: Path, *, tone: bool) -> Iterator[Finding]:
    yield from check_devices("camera", ["video*"], "v4l")
    yield from check_devices("serial", ["ttyUSB*", "ttyACM*", "ttyAMA*"], "serial")
    if tone:
        yield check_sound(profile)
    yield check_disk(logs, profile)
    yield check_clock()


def check_devices(topic: str, patterns: list[str], kind: str, dev: Path = Path("/dev")) -> Iterator[Finding]:
    """Each device under the name that it keeps when it is unplugged, if it has one."""
    stable = {link.resolve(): link for by in ("by-path", "by-id") for link in sorted((dev / kind / by).glob("*"))}
    devices = sorted({path for pattern in patterns for path in dev.glob(pattern)} | set(stable))
    if not devices:
        yield Finding("note", topic, "None is plugged in.")
    for device in devices:
        name = f"{stable[device]} ({device.name})" if device in stable else str(device)
        if os.access(device, os.R_OK | os.W_OK):
            yield Finding("ok", topic, name)
        elif device.exists():
            cure = f"sudo usermod -aG {_group(device)} {user_name()}"
            yield Finding("FAIL", topic, f"{name}: no permission. Run `{cure}`, and log in again.")


def check_sound(profile: Profile) -> Finding:
    if problem := play(render(TEST_BEEP, profile.alarms.volume), profile.alarms.speaker):
        cure = "Plug in a speaker and join the `audio` group, or set alarms.sound = false to rely on consoles."
        return Finding("FAIL" if profile.alarms.sound else "note", "sound", f"{problem}. {cure}")
    return Finding("ok", "sound", "Played the test tone. If you heard nothing, check the volume with alsamixer.")


def check_disk(logs: Path, profile: Profile) -> Finding:
    existing = next(path for path in (logs, *logs.parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        return Finding("FAIL", "disk", f"Cannot write in {existing}. Choose another --logs.")
    free_mb = shutil.disk_usage(existing).free / 1e6
    found = f"{free_mb:,.0f} MB free for {logs}."
    if free_mb < LEAST_FREE_MB:
        return Finding("FAIL", "disk", f"{found} Free some, or choose another --logs.")
    if free_mb < profile.recording.keep_mb:
        return Finding("note", "disk", f"{found} Lower recording.keep_mb, so that pruning comes before it is full.")
    return Finding("ok", "disk", found)


def check_clock() -> Finding:
    now = f"It is {datetime.now().astimezone():%Y-%m-%d %H:%M %Z}"
    if time.time() < Path(__file__).stat().st_mtime - 86_400:
        return Finding("FAIL", "clock", f"{now}, before sleepmon was installed. Run `sudo timedatectl set-ntp true`.")
    try:
        asked = ["timedatectl", "show", "--property=NTPSynchronized", "--value"]
        synchronised = subprocess.run(asked, capture_output=True, text=True, timeout=3).stdout.strip() == "yes"
    except (OSError, subprocess.TimeoutExpired):
        synchronised = False
    if synchronised:
        return Finding("ok", "clock", f"{now}, set from the network.")
    return Finding("note", "clock", f"{now}, not known to be synchronised. Check it against a watch.")


def check_sources(profile: Profile, seconds: float) -> Iterator[Finding]:
    """Read each source for a while, through its sensors."""
    preview = Preview(profile)
    preview.start()
    try:
        deadline = time.monotonic() + FIRST_SAMPLE_S
        while time.monotonic() < deadline and not all(health.rate_hz for health in preview.health()):
            time.sleep(0.1)
        for _ in range(round(2 * seconds)):
            time.sleep(0.5)
            preview.step()
        yield from judge_sources(preview)
    finally:
        preview.stop()


def judge_sources(preview: Preview) -> Iterator[Finding]:
    for source, health in zip(preview.profile.all_sources, preview.health(), strict=True):
        least_hz = max(preview.sensors[name].least_rate_hz for name in source.sensors)
        found = f"{health.address} gives {health.rate_hz:.1f} samples a second"
        if health.problem:
            yield Finding("FAIL", "source", f"{health.address}: {health.problem}")
        elif health.rate_hz < 0.95 * least_hz:
            cure = "Raise its rate, or give a camera more light or a manual exposure."
            yield Finding("FAIL", "source", f"{found}, and {least_hz:g} are needed. {cure}")
        else:
            yield Finding("ok", "source", f"{found}: enough{f', as {least_hz:g} are needed' if least_hz else ''}.")
        if health.dropped:
            yield Finding("note", "source", f"{health.dropped} frames were corrupt or came too fast.")
    yield from (Finding("note", "sensor", note) for note in preview.notes())


def _group(device: Path) -> str:
    try:
        return grp.getgrgid(device.stat().st_gid).gr_name
    except KeyError:
        return str(device.stat().st_gid)
