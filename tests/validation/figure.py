"""A published accuracy figure, and where the recordings behind it are."""

import os
from pathlib import Path
from typing import Literal, NamedTuple

DATA = Path(os.environ.get("SLEEPMON_DATA", Path(__file__).resolve().parents[3] / "shared" / "data"))


class Figure(NamedTuple):
    name: str
    """What was measured, on what, and with which method where it is not the default."""
    value: float
    unit: str
    origin: Literal["real", "rendered", "simulated"]
    """Recordings of people; scenes that others rendered from such recordings; or sleepmon's own simulator."""
