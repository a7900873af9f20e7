"""The character and the role of each state, event, stage and posture. No two differ by colour alone."""

from collections.abc import Mapping

from sleepmon.console.glyphs import Glyphs
from sleepmon.console.text import Span
from sleepmon.core.model import Event
from sleepmon.core.phrases import MARKS
from sleepmon.reports.formatting import name_of

EVENTS: dict[str, Span] = {
    "movement": ("m", "movement"),
    "absent": ("o", "info"),
    "action": ("S", "info"),
    "note": ("N", "info"),
    "hyperpnea": ("+", "effort"),
    "tachypnea": ("t", "effort"),
    "cheyne_stokes": ("C", "warning"),
    "no_signal": ("?", "warning"),
    "pulse_apnea": ("p", "warning"),
    "pause": ("_", "warning"),
    "hypopnea": ("H", "warning"),
    "apnea": ("A", "bad"),
    "alarm": ("!", "bad"),
}
"""These are in rising order of severity. Where several fall in one column, the most severe is shown."""
LOG_KINDS = ("alarm", "action", "note")
"""These kinds come from the monitor or an operator, and the others from the sleeper."""
STAGES: dict[str, Span] = {
    "wake": ("W", "warning"),
    "rem": ("R", "heart"),
    "sleep": ("s", "info"),
    "light": ("L", "info"),
    "deep": ("D", "effort"),
}
POSTURES: dict[str, Span] = {
    "supine": ("S", "info"),
    "prone": ("P", "heart"),
    "left": ("L", "good"),
    "right": ("R", "warning"),
    "side": ("i", "good"),
    "flat": ("f", "info"),
}
BLANK: Span = (" ", "")


def state_marks(glyphs: Glyphs) -> dict[str, Span]:
    return {
        "stopped": (glyphs.shades[-2], "bad"),
        "reduced": ("-", "warning"),
        "steady": (glyphs.dot, "good"),
        "increased": ("+", "effort"),
        "movement_short": ("~", "movement"),
        "movement_medium": ("m", "movement"),
        "movement_long": ("M", "movement"),
        "out_of_bed": ("o", "info"),
        "unknown": ("?", "faint"),
    }


def mark_of(event: Event) -> Span:
    """Return an event's character and role. An alarm's role comes from the priority mark that starts its detail."""
    if event.kind != "alarm":
        return EVENTS.get(event.kind, BLANK)
    priority = next((name for name, mark in MARKS.items() if event.detail.startswith(mark)), "high")
    return EVENTS["alarm"][0], f"{priority} quiet"


def short_name(kind: str) -> str:
    return {"pulse_apnea": "pulse apnea", "pause": "pause", "cheyne_stokes": "periodic"}.get(kind) or name_of(kind)


def severity(event: Event) -> tuple[int, int]:
    """Return a sort key that puts the most severe event last."""
    return list(EVENTS).index(event.kind), len(event.detail) - len(event.detail.lstrip("!"))


def legend_text(marks: Mapping[str, Span]) -> str:
    return "  ".join(f"{glyph} {name.replace('_', ' ')}" for name, (glyph, _) in marks.items())
