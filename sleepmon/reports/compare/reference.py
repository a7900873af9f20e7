"""What a night is compared with: signals, a scorer's labels, or another night."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

import numpy as np

from sleepmon.core.model import AHI_KINDS, Breath, Event
from sleepmon.core.samples import Floats
from sleepmon.reports.overview import Overview

LONGEST_S = 48 * 3600
"""Of either recording."""
HEART_RANGE = (20, 300)
"""A heart rate outside this is a monitor's way of saying that it has none."""
UNWATCHED = ("absent", "no_signal")

Series = list[tuple[Floats, Floats]]
"""Blocks of times and values."""


@dataclass(slots=True)
class Reference:
    """Times count from its first sample, or for a table of beats or labels from the file's own zero."""

    channels: tuple[str, ...] = ()
    started: datetime | None = None
    duration_s: float = 0.0
    """Infinite for a list of events, which does not say where the scoring ended."""
    notes: list[str] = field(default_factory=list)
    kind: Literal["signals", "scored", "night"] = "signals"
    start_s: float = 0.0
    wave: Series = field(default_factory=list)
    """Lung volume."""
    breaths: list[Breath] = field(default_factory=list)
    events: list[Event] | None = None
    """Apneas and hypopneas, or None if it cannot tell of any."""
    epochs: list[Event] = field(default_factory=list)
    """Where a scorer has labelled epochs and not events: each as `normal`, `apnea` or `hypopnea`."""
    stages: list[Event] = field(default_factory=list)
    unsure: list[Event] = field(default_factory=list)
    """Movement and lost signal, in which it cannot tell of breathing."""
    beats: Floats = field(default_factory=lambda: np.empty(0))
    heart_rates: Series = field(default_factory=list)
    """Where it gives these and not beats."""
    shown: dict[str, Floats] = field(default_factory=dict)
    """Another night's `breathing_rate` and `heart_rate`, a value a second."""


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
        events=falls_of(night, sees_breathing=bool(breathing.size)),
        stages=night.stages,
        unsure=night.of_kind("movement", *UNWATCHED),
        beats=night.stored.beats(),
        heart_rates=[((rated + 1).astype(np.float64), night.heart_rate[rated])],
        shown={"breathing_rate": night.breathing_rate, "heart_rate": night.heart_rate},
    )


def falls_of(night: Overview, *, sees_breathing: bool) -> list[Event] | None:
    """A night's apneas and hypopneas. One that has only a pulse gives those that it suspects from that."""
    if sees_breathing:
        return night.of_kind(*AHI_KINDS)
    return night.of_kind("pulse_apnea") if np.isfinite(night.heart_rate).any() else None
