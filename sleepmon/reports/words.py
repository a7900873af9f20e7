"""How lengths of time, events and states are put, in the review, the report and the page alike."""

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
"""In a stacked bar, from the bottom."""
STAGE_ORDER = ("wake", "rem", "sleep", "light", "deep")
"""In a hypnogram, from the top."""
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
    """A kind of event, a state or a stage."""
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
    """Never 100% of something that is not whole."""
    return f"{min(round(100 * part / max(whole, 1)), 100 if part >= whole else 99)}%"


def shortened(text: str, width: int) -> str:
    """Safe to print, and within a number of cells."""
    text = printable(text)
    return text if cell_len(text) <= width else set_cell_size(text, width - 3) + "..."


def abridged(name: str, width: int) -> str:
    """A name within a number of cells. Its end is kept, as beds mostly differ there."""
    name = printable(name)
    if cell_len(name) <= width:
        return name
    end = set_cell_size(name[::-1], width // 2).rstrip()[::-1]
    return f"{set_cell_size(name, width - 2 - cell_len(end)).rstrip()}..{end}"


def table_lines(rows: Sequence[Sequence[str]], sides: str, gap: int = 2) -> list[str]:
    """Columns of text. `sides` has `<` or `>` for each."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]

    def padded(cell: str, width: int, side: str) -> str:
        space = " " * (width - cell_len(cell))
        return cell + space if side == "<" else space + cell

    return [(" " * gap).join(map(padded, row, widths, sides)).rstrip() for row in cells]
