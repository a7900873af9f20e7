"""The character and the role of each state, event, stage and posture. No two differ by colour alone."""

from collections.abc import Iterable, Mapping

from sleepmon.console.glyphs import Glyphs
from sleepmon.console.text import Line, Span

EVENTS: dict[str, Span] = {
    "movement": ("m", "movement"),
    "absent": ("o", "info"),
    "hyperpnea": ("+", "bright_blue"),
    "tachypnea": ("t", "bright_blue"),
    "cheyne_stokes": ("C", "warning"),
    "no_signal": ("?", "warning"),
    "pulse_apnea": ("p", "warning"),
    "pause": ("_", "warning"),
    "hypopnea": ("H", "warning"),
    "apnea": ("A", "bad"),
    "alarm": ("!", "bad"),
    "action": ("S", "info"),
    "note": ("N", "info"),
}
"""Where several fall in one column, the last of them shows."""
STAGES: dict[str, Span] = {
    "wake": ("W", "warning"),
    "rem": ("R", "heart"),
    "sleep": ("s", "info"),
    "light": ("L", "info"),
    "deep": ("D", "bright_blue"),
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
        "stopped": (glyphs.solid, "bad"),
        "reduced": ("-", "warning"),
        "steady": (glyphs.shades[1], "good"),
        "increased": ("+", "bright_blue"),
        "movement_short": ("~", "heart"),
        "movement_medium": ("m", "heart"),
        "movement_long": ("M", "heart"),
        "out_of_bed": ("o", "info"),
        "unknown": ("?", "faint"),
    }


def legend(entries: Iterable[tuple[Span, str]]) -> Line:
    return tuple(span for mark, words in entries for span in (mark, (f" {words}  ", "")))


def spelt_out(marks: Mapping[str, Span]) -> str:
    return "  ".join(f"{glyph} {name.replace('_', ' ')}" for name, (glyph, _) in marks.items())
