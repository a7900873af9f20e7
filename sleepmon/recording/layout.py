"""The files of a night folder and their columns."""

from typing import Any

from msgspec import Struct

FORMAT = 1
INFO = "night.json"
SUMMARY = "summary.json"
CLOCK = "clock"
"""The last column of every table that a live monitor appends to."""
CLOCK_STEP_S = 2.0
"""A wall clock that jumps by more has been set, as on a box with no battery clock when it first reaches the network."""

COLUMNS = {
    "vitals": (
        *("time_s", "state", "breathing_rate", "heart_rate", "position", "posture", "place"),
        *("breathing_quality", "heart_quality", "breathing_from", "heart_from"),
        *("last_breath_s", "last_movement_s", "breath_size"),
    ),
    "alarms": ("time_s", "alarm", "priority", "action", "detail", "user"),
    "breaths": ("time_s", "duration_s", "volume"),
    "beats": ("time_s",),
    "events": ("start_s", "duration_s", "kind", "detail"),
    "actions": ("time_s", "user", "action", "detail"),
}
TABLES = (*COLUMNS, "waveforms", "stages", "states", "history", "stability", "joints", "fg_breaths", "fg_states")
"""Every table that sleepmon writes. Nothing else in a night folder is compressed, replaced or pruned."""
DERIVED = "derived"
"""In `breathing_from`: the rate comes from the pulse."""


class NightInfo(Struct, frozen=True, kw_only=True):
    """night.json, written first. It also marks the folder as sleepmon's own."""

    writer: str = "sleepmon"
    format: int = FORMAT
    version: str = ""
    bed: str = ""
    started: str = ""
    """The wall clock at `time_s` 0, in ISO 8601. Empty if the input did not say."""
    live: bool = False
    """Written by a monitor, not by `analyze`."""
    simulated: bool = False
    source: str = ""
    profile: dict[str, Any] = {}
    """Every setting in force at the start, without passwords."""


def guard_text(text: str) -> str:
    """One line that a spreadsheet will not take for a formula. `unguard_text` undoes the apostrophe."""
    text = "".join(letter if letter.isprintable() or letter == "\u3000" else " " for letter in text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@", "'")) else text


def unguard_text(text: str) -> str:
    return text.removeprefix("'")
