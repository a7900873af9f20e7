"""Every bed of this box at a glance, for scripts and slow links."""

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


def survey(logs: Path, beds: Sequence[str]) -> list[BedStatus]:
    """A monitor that gives no answer is an alarm."""
    found = []
    for name in beds or find_beds(logs):
        try:
            snapshot = ask(logs, name, Command("status")).snapshot
            found.append(BedStatus(name, snapshot, snapshot.alarms if snapshot else ()))
        except Unreachable as error:
            found.append(BedStatus(name, None, (Alarm("monitor_lost", "high", error.reason, 0.0),)))
    return found


def print_status(logs: Path, beds: Sequence[str], *, as_json: bool) -> int:
    """Gives the exit status."""
    found = survey(logs, beds)
    nothing = "" if found else why_no_beds(logs)
    print(_as_json(logs, found) if as_json else "\n".join(_as_lines(found)) or nothing)
    if closed := [] if beds else closed_beds(logs):
        print(printable(f"Permission denied, so not shown: {', '.join(closed)}."), file=sys.stderr)
    return 3 if not found else 1 if any(bed.alarms for bed in found) else 0


def refuse_if_in_use(logs: Path, addresses: Sequence[str]) -> None:
    """Opening a device that a monitor reads would take its data, or reset it."""
    devices = {os.path.realpath(_device(address)) for address in addresses if Path(_device(address)).is_char_device()}
    for name, snapshot, _ in survey(logs, ()) if devices else ():
        for source in snapshot.sources if snapshot else ():
            if os.path.realpath(_device(source.address)) in devices:
                raise SleepmonError(f"The bed {name} is reading {source.address}. First: sleepmon stop {name}")


def _device(address: str) -> str:
    return f"/dev/video{address}" if address.isdecimal() else address


def _as_lines(beds: Sequence[BedStatus]) -> Iterator[str]:
    for name, snapshot, alarms in beds:
        remarks = [alarm_line(alarm) for alarm in alarms]
        if snapshot:
            remarks += filter(None, (held_words(snapshot), *snapshot.notes))
        yield f"{name}: {vitals_line(snapshot.vitals, snapshot.watches) if snapshot else 'not watched'}"
        yield from (f"  {printable(remark)}" for remark in remarks)


def _as_json(logs: Path, beds: Sequence[BedStatus]) -> str:
    facts = [_facts(*bed) | {"pid": lock_holder(logs / bed.name) or None} for bed in beds]
    return msgspec.json.format(msgspec.json.encode(facts)).decode()


def _facts(name: str, snapshot: Snapshot | None, alarms: Sequence[Alarm]) -> dict[str, object]:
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


def held_words(snapshot: Snapshot) -> str:
    """What keeps a bed quiet, with the time left."""
    if snapshot.standby_s:
        return f"STANDBY {clock_text(snapshot.standby_s)}: alarms are off"
    return f"AUDIO PAUSED {clock_text(snapshot.audio_paused_s)}" if snapshot.audio_paused_s else ""
