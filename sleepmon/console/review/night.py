"""A night as the review draws it, whether it comes from a folder or from what a console has received."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sleepmon.core.model import Event
from sleepmon.core.samples import Floats
from sleepmon.reports.clock import NightClock
from sleepmon.reports.handover import headline
from sleepmon.reports.overview import Overview
from sleepmon.reports.series import load_waves
from sleepmon.reports.sheet import sheet_lines

TRACES = ("breathing", "flow", "chest", "abdomen", "pulse")
BLOCK_S = 10
"""A channel's amplitude is measured in blocks of this length, which is longer than a breath."""


class Rate(NamedTuple):
    name: str
    role: str
    step: int
    """The step between the round rates on its scale."""
    values: Floats
    """The rate in each second."""


@dataclass(frozen=True, slots=True)
class Channels:
    """The waveforms. Sample `n` is at `n / rate_hz`, and NaN is not known."""

    rate_hz: float
    values: Mapping[str, Floats]
    gains: Mapping[str, float] = field(default_factory=dict)
    """The amplitude of each raw breathing channel, relative to the baseline amplitude of `breathing`."""
    volume: Floats | None = None
    """For each second, the volume of the breath that it falls in."""


@dataclass(frozen=True, slots=True)
class ShownNight:
    name: str
    about: str
    """The night's times and status, for the title bar."""
    duration_s: int
    clock: NightClock
    marks: Sequence[Event]
    """The events, alarms and actions, in order of time."""
    rates: Sequence[Rate]
    breath_size: Floats
    """The baseline amplitude of the breathing in each second."""
    channels: Channels | None = None
    """The waveforms, or None until they have been read, which is the slowest part."""
    history: Sequence[Event] = ()
    stages: Sequence[Event] = ()
    shares: Floats | None = None
    """The share of each state in each epoch."""
    distribution: NDArray[np.int32] | None = None
    handover: Callable[[], list[str]] = list
    growing: bool = False
    """Whether the night is still being recorded."""
    zero_s: float = 0.0
    """The monitor's own time at this night's 0."""


def read_night(folder: Path, *, waveforms: bool = True, rescore: bool = False) -> ShownNight:
    """Read a night folder. `rescore` also finds the events under way at the end of a night that has not closed."""
    night = Overview(folder, quick=not rescore)
    status = {"closed": "", "still being written": "(open) "}.get(night.status, f"({night.status}) ")
    index = night.summary["events_per_hour"]
    ahi, channels = "" if index is None else f" (estimated AHI {index:.1f})", None
    if waveforms:
        waves = load_waves(night.stored, night.duration_s, (*TRACES, "movement"))
        volume = np.full(night.duration_s, np.nan)
        for breath in night.stored.breaths():
            if np.isfinite(breath.time_s + breath.duration_s):
                first, last = (max(round(breath.time_s + side * breath.duration_s / 2), 0) for side in (-1, 1))
                volume[first : max(last, first + 1)] = breath.volume
        sizes = np.where(np.isfinite(night.breathing_rate), night.breath_size, np.nan)
        raw = (name for name in ("flow", "chest", "abdomen") if name in waves.channels)
        gains: dict[str, float] = {name: _gain(waves.channels[name], waves.rate_hz, sizes) for name in raw}
        channels = Channels(waves.rate_hz, waves.channels, gains, volume)
    return ShownNight(
        name=night.name,
        about=f"{'SIMULATED ' * night.info.simulated}{status}{headline(night)}{ahi}",
        duration_s=night.duration_s,
        clock=night.clock,
        marks=sorted([*night.events, *night.alarm_spans, *night.action_marks], key=lambda mark: mark.start_s),
        rates=known_rates(night.breathing_rate, night.heart_rate, derived=night.derived),
        breath_size=night.breath_size,
        channels=channels,
        history=night.scored.history,
        stages=night.stages,
        shares=night.scored.shares,
        distribution=night.scored.distribution,
        handover=lambda: sheet_lines(night, whole=True),
        growing=night.status == "still being written",
    )


def known_rates(breathing: Floats, heart: Floats, *, derived: bool) -> list[Rate]:
    rates = [Rate("Derived" if derived else "Breaths", "breathing", 5, breathing), Rate("Heart", "heart", 10, heart)]
    return [rate for rate in rates if np.isfinite(rate.values).any()]


def _gain(values: Floats, rate_hz: int, sizes: Floats) -> float:
    """Return a channel's median amplitude relative to `sizes`, or 0 if `sizes` is never known."""
    blocks = values[: sizes.size // BLOCK_S * BLOCK_S * rate_hz].reshape(-1, BLOCK_S * rate_hz)
    with np.errstate(all="ignore"):
        ratios = np.ptp(blocks, axis=1) / sizes[::BLOCK_S][: len(blocks)]
    known = ratios[np.isfinite(ratios)]
    return float(np.median(known)) if known.size else 0.0
