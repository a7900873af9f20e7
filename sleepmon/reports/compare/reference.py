"""What a night is compared with: signals, a scorer's labels, or another night."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

import numpy as np

from sleepmon.core.model import AHI_KINDS, Breath, Event
from sleepmon.core.samples import Floats
from sleepmon.reports.overview import Overview

MAX_DURATION_S = 48 * 3600
"""The longest night or reference that can be compared."""
HEART_RANGE = (20, 300)
"""A heart rate outside this range is a device's placeholder for no reading."""
UNWATCHED = ("absent", "no_signal")

SeriesBlocks = list[tuple[Floats, Floats]]
"""Blocks of times and values."""


@dataclass(slots=True)
class Reference:
    """A reference. Times count from its first sample, or for a table of beats or labels from the file's own zero."""

    channels: tuple[str, ...] = ()
    started: datetime | None = None
    duration_s: float = 0.0
    """This is infinite for a list of events, which does not say where the scoring ended."""
    notes: list[str] = field(default_factory=list)
    kind: Literal["signals", "scored", "night"] = "signals"
    start_s: float = 0.0
    wave: SeriesBlocks = field(default_factory=list)
    """Lung volume."""
    breaths: list[Breath] = field(default_factory=list)
    events: list[Event] | None = None
    """Apneas and hypopneas, or None if the reference cannot show them."""
    epochs: list[Event] = field(default_factory=list)
    """Epochs labelled `normal`, `apnea` or `hypopnea`, where a scorer labelled epochs and not events."""
    stages: list[Event] = field(default_factory=list)
    unreliable: list[Event] = field(default_factory=list)
    """Spans of movement and lost signal, in which the reference's breathing is unreliable."""
    beats: Floats = field(default_factory=lambda: np.empty(0))
    heart_rates: SeriesBlocks = field(default_factory=list)
    """Heart rates, for a reference that gives rates and not beats."""
    shown: dict[str, Floats] = field(default_factory=dict)
    """Another night's `breathing_rate` and `heart_rate`, with one value a second."""


def from_night(night: Overview) -> Reference:
    times, breathing = night.breathing_wave()
    rated = np.flatnonzero(np.isfinite(night.heart_rate))
    return Reference(
        ("night",),
        night.clock.started,
        night.duration_s,
        ["The reference is SIMULATED."] * night.info.simulated,
        kind="night",
        wave=[(times, breathing)],
        breaths=night.stored.breaths(),
        events=respiratory_events(night, sees_breathing=bool(breathing.size)),
        stages=night.stages,
        unreliable=night.of_kind("movement", *UNWATCHED),
        beats=night.stored.beats(),
        heart_rates=[((rated + 1).astype(np.float64), night.heart_rate[rated])],
        shown={"breathing_rate": night.breathing_rate, "heart_rate": night.heart_rate},
    )


def respiratory_events(night: Overview, *, sees_breathing: bool) -> list[Event] | None:
    """Return a night's apneas and hypopneas. A pulse-only night gives the apneas suspected from its pulse."""
    if sees_breathing:
        return night.of_kind(*AHI_KINDS)
    return night.of_kind("pulse_apnea") if np.isfinite(night.heart_rate).any() else None
