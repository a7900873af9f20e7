"""Saving the alarm limits that an operator has changed, so that they survive a restart after a crash."""

import asyncio
from contextlib import suppress
from pathlib import Path

import msgspec

from sleepmon.alarms.settings import LIMITS, AlarmSettings
from sleepmon.monitor.bed import Bed
from sleepmon.recording.files import write_json

FILE = "monitor.limits"
BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
CHECK_S = 0.25
_Saved = tuple[list[str | float], dict[str, float]]


def _validity_key(bed: Bed) -> list[object]:
    """Return the boot ID and the profile's limits. Saved limits apply only while both are unchanged.

    After a reboot the bed may have another sleeper.
    """
    return [BOOT_ID.read_text(), *(getattr(bed.profile.alarms, name) for name in LIMITS)]


def changed_limits(bed: Bed) -> dict[str, float]:
    return {name: value for name, value in bed.limits.items() if value != getattr(bed.profile.alarms, name)}


def save_limits(bed: Bed, limits: dict[str, float]) -> None:
    if limits:
        write_json(bed.folder / FILE, [_validity_key(bed), limits])
    else:
        (bed.folder / FILE).unlink(missing_ok=True)


def restore_limits(bed: Bed) -> None:
    """Apply the saved limits. If the file is missing, stale or damaged, the profile's limits stay."""
    with suppress(OSError, msgspec.DecodeError):
        key, limits = msgspec.json.decode((bed.folder / FILE).read_bytes(), type=_Saved)
        if key == _validity_key(bed) and set(limits) <= set(LIMITS):
            settings = msgspec.to_builtins(bed.profile.alarms) | limits
            bed.pipeline.rules.settings = msgspec.convert(settings, AlarmSettings)


async def keep_limits(bed: Bed) -> None:
    """Save each change on a worker thread. A failed write is retried, and the recorder raises the disk's alarm."""
    saved = None
    while True:
        if (limits := changed_limits(bed)) != saved:
            with suppress(OSError):
                await asyncio.to_thread(save_limits, bed, limits)
                saved = limits
        await asyncio.sleep(CHECK_S)
