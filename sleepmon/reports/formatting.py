"""Formatting of durations, numbers, events, states and text tables, shared by the reports and the console."""

from collections.abc import Sequence

from rich.cells import cell_len, set_cell_size

from sleepmon.core.model import Event
from sleepmon.core.phrases import DISCLAIMER, printable

NOTICE = f"{DISCLAIMER} The AHI and sleep stages are estimates, not a diagnosis."
SIMULATED = "SIMULATED: not a real sleeper."
UNKNOWN = "--"
STATE_ORDER = (
    *("stopped", "reduced", "steady", "increased"),
    *("movement_short", "movement_medium", "movement_long", "out_of_bed", "unknown"),
)
"""The order of states in a stacked bar, from the bottom."""
STAGE_ORDER = ("wake", "rem", "sleep", "light", "deep")
"""The order of stages in a hypnogram, from the top."""
_NAMES = {
    "cheyne_stokes": "Cheyne-Stokes",
    "pulse_apnea": "apnea suspected from pulse",
    "pause": "pause while restless",
    "absent": "bed empty",
    "movement_short": "short movement",
    "movement_medium": "medium movement",
    "movement_long": "long movement",
    "rem": "REM",
}


def name_of(code: str) -> str:
    """Return the display name of a kind of event, a state or a stage."""
    return _NAMES.get(code, code.replace("_", " "))


def event_text(event: Event) -> str:
    name = name_of(event.kind)
    return f"{name}: {event.detail}" if event.detail else name


def length_text(seconds: float | None) -> str:
    if seconds is None:
        return UNKNOWN
    if round(seconds) < 120:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def number_text(value: float | None, form: str = ".1f") -> str:
    return UNKNOWN if value is None else format(value, form)


def percent_text(part: float, whole: float) -> str:
    """Format a percentage. It is never rounded up to 100%."""
    return f"{min(round(100 * part / max(whole, 1)), 100 if part >= whole else 99)}%"


def shortened(text: str, width: int) -> str:
    """Make text printable, and cut its end to fit a number of terminal cells."""
    text = printable(text)
    return text if cell_len(text) <= width else set_cell_size(text, width - 3) + "..."


def elided(name: str, width: int) -> str:
    """Fit a name to a number of terminal cells by cutting its middle, since bed names mostly differ at the end."""
    name = printable(name)
    if cell_len(name) <= width:
        return name
    end = set_cell_size(name[::-1], width // 2).rstrip()[::-1]
    return f"{set_cell_size(name, width - 2 - cell_len(end)).rstrip()}..{end}"


def table_lines(rows: Sequence[Sequence[str]], alignments: str, gap: int = 2) -> list[str]:
    """Align rows of text in columns. `alignments` has `<` for each left-aligned column, and `>` for each other."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]

    def padded(cell: str, width: int, alignment: str) -> str:
        space = " " * (width - cell_len(cell))
        return cell + space if alignment == "<" else space + cell

    return [(" " * gap).join(map(padded, row, widths, alignments)).rstrip() for row in cells]
