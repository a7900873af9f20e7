"""The output of `sleepmon status`, and the check that a device is not in use by a monitor."""

import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import msgspec

from sleepmon.core.errors import SleepmonError
from sleepmon.core.locks import lock_holder
from sleepmon.core.model import Alarm, Vitals
from sleepmon.core.phrases import alarm_line, clock_text, printable, vitals_line
from sleepmon.monitor.client import Unreachable, ask, closed_beds, find_beds, why_no_beds
from sleepmon.monitor.protocol import Command, Snapshot


class BedStatus(NamedTuple):
    name: str
    snapshot: Snapshot | None
    alarms: tuple[Alarm, ...]


def query_beds(logs: Path, beds: Sequence[str]) -> list[BedStatus]:
    """Ask each bed for its status. A monitor that does not answer is given a `monitor_lost` alarm."""
    found = []
    for name in beds or find_beds(logs):
        try:
            snapshot = ask(logs, name, Command("status")).snapshot
            found.append(BedStatus(name, snapshot, snapshot.alarms if snapshot else ()))
        except Unreachable as error:
            found.append(BedStatus(name, None, (Alarm("monitor_lost", "high", error.reason, 0.0),)))
    return found


def print_status(logs: Path, beds: Sequence[str], *, as_json: bool) -> int:
    """Print the status of the named beds, or of all, and return the exit status."""
    found = query_beds(logs, beds)
    nothing = "" if found else why_no_beds(logs)
    print(_as_json(logs, found) if as_json else "\n".join(_as_lines(found)) or nothing)
    if closed := [] if beds else closed_beds(logs):
        print(printable(f"Permission denied, so not shown: {', '.join(closed)}."), file=sys.stderr)
    return 3 if not found else 1 if any(bed.alarms for bed in found) else 0


def refuse_if_in_use(logs: Path, addresses: Sequence[str]) -> None:
    """Raise an error if a monitor reads one of these devices. Opening it would take its data or reset it."""
    devices = {os.path.realpath(_device(address)) for address in addresses if Path(_device(address)).is_char_device()}
    for name, snapshot, _ in query_beds(logs, ()) if devices else ():
        for source in snapshot.sources if snapshot else ():
            if os.path.realpath(_device(source.address)) in devices:
                raise SleepmonError(f"The bed {name} is reading {source.address}. First: sleepmon stop {name}")


def _device(address: str) -> str:
    return f"/dev/video{address}" if address.isdecimal() else address


def _as_lines(beds: Sequence[BedStatus]) -> Iterator[str]:
    for name, snapshot, alarms in beds:
        remarks = [alarm_line(alarm) for alarm in alarms]
        if snapshot:
            remarks += filter(None, (silenced_text(snapshot), *snapshot.notes))
        yield f"{name}: {vitals_line(snapshot.vitals, snapshot.watches) if snapshot else 'not watched'}"
        yield from (f"  {printable(remark)}" for remark in remarks)


def _as_json(logs: Path, beds: Sequence[BedStatus]) -> str:
    entries = [_json_fields(*bed) | {"pid": lock_holder(logs / bed.name) or None} for bed in beds]
    return msgspec.json.format(msgspec.json.encode(entries)).decode()


def _json_fields(name: str, snapshot: Snapshot | None, alarms: Sequence[Alarm]) -> dict[str, object]:
    vitals = snapshot.vitals if snapshot else Vitals(0.0, "no_signal")
    shown = ("state", "breathing_rate", "breathing_derived", "heart_rate", "position", "posture")
    of_monitor = ("profile", "simulated", "standby_s", "audio_paused_s", "sources", "notes", "night")
    return {
        "bed": name,
        "running": snapshot is not None,
        **{field: getattr(vitals, field) for field in shown},
        "alarms": [
            {
                "alarm": a.name,
                "priority": a.priority,
                "detail": a.detail,
                "active": a.active,
                "acknowledged": a.acknowledged,
            }
            for a in alarms
        ],
        **{field: getattr(snapshot, field, None) for field in of_monitor},
    }


def silenced_text(snapshot: Snapshot) -> str:
    """Describe a standby or an audio pause with its time left, or return "" if there is neither."""
    if snapshot.standby_s:
        return f"STANDBY {clock_text(snapshot.standby_s)}: alarms are off"
    return f"AUDIO PAUSED {clock_text(snapshot.audio_paused_s)}" if snapshot.audio_paused_s else ""
