"""Checks of the box, each with its cure."""

import grp
import os
import shutil
import subprocess
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Literal, NamedTuple

from sleepmon.alarms.outputs import SoundError, list_outputs
from sleepmon.alarms.patterns import TEST_BEEP
from sleepmon.alarms.speaker import TonePlayer
from sleepmon.config.profile import Profile
from sleepmon.monitor.client import user_name
from sleepmon.setup.preview import Preview
from sleepmon.sources.devices import UsbDevice, list_devices

MIN_FREE_MB = 200
"""About two nights."""
FIRST_SAMPLE_S = 10


class Finding(NamedTuple):
    verdict: Literal["ok", "note", "FAIL"]
    topic: str
    text: str


def check_box(profile: Profile, logs: Path, *, tone: bool) -> Iterator[Finding]:
    yield from check_cameras()
    yield from check_ports()
    if tone:
        yield check_sound(profile)
    yield from check_outputs()
    yield check_disk(logs, profile)
    yield check_clock()


def check_ports(root: Path = Path("/")) -> Iterator[Finding]:
    devices = _plugged_in("serial", ["ttyUSB*", "ttyACM*", "ttyAMA*"], root)
    yield from (_judge_device("serial", device, devices) for device in devices)
    if not devices:
        yield Finding("note", "serial", "None is plugged in.")


def check_cameras(root: Path = Path("/")) -> Iterator[Finding]:
    """Most /dev/video nodes are no cameras: a webcam has a second for metadata, and a Raspberry Pi a dozen more."""
    from sleepmon.sources.feeds import v4l2

    devices = _plugged_in("v4l", ["video*"], root)
    others: dict[str, list[str]] = {}
    for device in devices:
        try:
            name, role = v4l2.describe(str(device.node))
        except PermissionError:
            name, role = "", "camera"
        except OSError:
            name, role = "", "not answering"
        if role == "camera":
            yield _judge_device("camera", device, devices, name)
        else:
            others.setdefault(role, []).append(device.node.name)
    if raw := others.pop("raw sensor", None):
        yield Finding("note", "camera", f"{raw[0]} is a raw sensor, as on a Raspberry Pi. Use the profile camera-pi.")
    elif sum(map(len, others.values())) == len(devices):
        yield Finding("note", "camera", "None is plugged in.")
    if others:
        listed = "; ".join(f"{', '.join(names)} ({role})" for role, names in others.items())
        yield Finding("note", "camera", f"These are not cameras: {listed}.")


def _plugged_in(kind: str, patterns: list[str], root: Path) -> list[UsbDevice]:
    named = {device.node: device for device in list_devices(kind, root)}
    nodes = {path for pattern in patterns for path in (root / "dev").glob(pattern)} | set(named)
    return [named.get(node) or UsbDevice(node, None, None, node.name) for node in sorted(nodes)]


def _judge_device(topic: str, device: UsbDevice, devices: list[UsbDevice], model: str = "") -> Finding:
    """Under the name that it keeps when it is unplugged, if it has one."""
    twins = device.twins(devices)
    lasting = device.by_path if twins else device.by_id or device.by_path
    facts = ", ".join(filter(None, (device.node.name if lasting else "", model)))
    name = f"{lasting or device.node}{f' ({facts})' if facts else ''}"
    if not os.access(device.node, os.R_OK | os.W_OK):
        cure = f"sudo usermod -aG {_group(device.node)} {user_name()}"
        return Finding("FAIL", topic, f"{name}: no permission. Run `{cure}`, and log in again.")
    if twins:
        return Finding("note", topic, f"{name} has a twin. Use this name, and keep it in the same USB socket.")
    return Finding("ok", topic, name)


def check_sound(profile: Profile) -> Finding:
    player = TonePlayer(profile.alarms)
    if problem := player.play(TEST_BEEP):
        cure = "Plug in a speaker and join the `audio` group, or set alarms.sound = false to rely on consoles."
        return Finding("FAIL" if profile.alarms.sound else "note", "sound", f"{problem}. {cure}")
    cure = "If you heard nothing, check the volume with alsamixer, or name another output in alarms.speaker."
    return Finding("ok", "sound", f"Played the test tone on {player.output!r}. {cure}")


def check_outputs() -> Iterator[Finding]:
    with suppress(SoundError):  # The test tone tells of that.
        for output in list_outputs():
            yield Finding("ok", "output", f"{output.name}, at {output.rate_hz} Hz")


def check_disk(logs: Path, profile: Profile) -> Finding:
    existing = next(path for path in (logs, *logs.parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        return Finding("FAIL", "disk", f"Cannot write in {existing}. Choose another --logs.")
    free_mb = shutil.disk_usage(existing).free / 1e6
    found = f"{free_mb:,.0f} MB free for {logs}."
    if free_mb < MIN_FREE_MB:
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
