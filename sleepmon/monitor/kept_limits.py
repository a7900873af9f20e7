"""The limits that an operator has changed, kept in the bed's folder for a monitor that replaces one that died."""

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


def _occasion(bed: Bed) -> list[object]:
    """Limits are void once the profile's own have been edited, or the box has been off, perhaps for another sleeper."""
    return [BOOT_ID.read_text(), *(getattr(bed.profile.alarms, name) for name in LIMITS)]


def changed_limits(bed: Bed) -> dict[str, float]:
    return {name: value for name, value in bed.limits.items() if value != getattr(bed.profile.alarms, name)}


def save_limits(bed: Bed, limits: dict[str, float]) -> None:
    if limits:
        write_json(bed.folder / FILE, [_occasion(bed), limits])
    else:
        (bed.folder / FILE).unlink(missing_ok=True)


def restore_limits(bed: Bed) -> None:
    """A file that is missing, void or damaged leaves the limits of the profile."""
    with suppress(OSError, msgspec.DecodeError):
        occasion, limits = msgspec.json.decode((bed.folder / FILE).read_bytes(), type=_Saved)
        if occasion == _occasion(bed) and set(limits) <= set(LIMITS):
            settings = msgspec.to_builtins(bed.profile.alarms) | limits
            bed.pipeline.rules.settings = msgspec.convert(settings, AlarmSettings)


async def keep_limits(bed: Bed) -> None:
    """Save each change, off the monitor's loop. A failed disk has its own alarm, and is tried again."""
    saved = None
    while True:
        if (limits := changed_limits(bed)) != saved:
            with suppress(OSError):
                await asyncio.to_thread(save_limits, bed, limits)
                saved = limits
        await asyncio.sleep(CHECK_S)
