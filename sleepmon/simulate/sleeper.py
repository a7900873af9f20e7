"""A scripted sleeper, which is the ground truth that every simulated source renders."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from sleepmon.core.model import Breath, Posture

Act = Literal[
    "absent", "enter", "breathing", "central", "obstructive", "hypopnea", "turn", "twitch", "sitting", "leave"
]
Script = Sequence[tuple[Act, float]]
"""The acts in order, each with its length in seconds. `central` straight after `turn` simulates an arrest."""

GRID_HZ = 25
TURNS: tuple[Posture, ...] = ("supine", "left", "prone", "right")
CHEST_SHARE = 0.45
DEPTH: dict[Act, float] = {"absent": 0, "central": 0, "twitch": 0, "obstructive": 0.6, "hypopnea": 0.45}


class ScriptPart(NamedTuple):
    start_s: float
    duration_s: float
    act: Act
    posture: Posture
    """The posture that the part ends in."""


@dataclass(frozen=True, slots=True)
class Body:
    """The sleeper at one instant."""

    act: Act
    progress: float
    """It runs from 0 to 1 through the act."""
    in_bed: float
    """It rises from 0 to 1 through `enter`, and falls through `leave`."""
    posture: Posture
    previous_posture: Posture
    """It differs from `posture` only during a turn."""
    chest: float
    abdomen: float
    """Chest plus abdomen is lung volume, 0 to 1 in a usual breath. In an obstructive apnea they cancel."""
    pulse_phase: float
    """It is 0 at a heartbeat, and rises to 1 at the next."""


class Sleeper:
    """Breaths and heartbeats that follow a script. The same seed gives the same sleeper."""

    def __init__(
        self,
        script: Script,
        *,
        breathing_rate: float = 15.0,
        heart_rate: float = 66.0,
        depth: float = 1.0,
        posture: Posture = "supine",
        seed: int = 0,
    ) -> None:
        self.seed = seed
        self.stretches = _lay_out(script, posture)
        self.duration_s = sum(seconds for _, seconds in script)
        self._starts = [stretch.start_s for stretch in self.stretches]
        self.times = np.arange(0, self.duration_s + 1, 1 / GRID_HZ)
        self.chest, self.abdomen = np.zeros((2, self.times.size))
        self.breaths: list[Breath] = []
        rng = np.random.default_rng(seed)
        for stretch in self.stretches:
            self._breathe(stretch, 60 / breathing_rate, depth * DEPTH.get(stretch.act, 1.0), rng)
        self.volume = self.chest + self.abdomen
        # The heart speeds up on inhaling, and drifts a little.
        drift = 0.02 * np.sin(2 * np.pi * self.times / 47 + rng.uniform(0, 6))
        self._cycles = np.cumsum(1 + drift + 0.08 * (self.volume / depth - 0.4)) * heart_rate / 60 / GRID_HZ
        beats = np.interp(np.arange(1, int(self._cycles[-1])), self._cycles, self.times)
        self.beats = np.array([t for t in beats if self.stretches[self.index_at(t)].act != "absent"])

    def at(self, time_s: float) -> Body:
        """The body at a time. After the script's end the last act goes on, without breathing."""
        index = self.index_at(time_s)
        stretch = self.stretches[index]
        progress = min((time_s - stretch.start_s) / stretch.duration_s, 1.0)
        in_bed = {"absent": 0.0, "enter": progress, "leave": 1 - progress}.get(stretch.act, 1.0)
        before = self.stretches[index - 1].posture if stretch.act == "turn" and index else stretch.posture
        left = min(int(time_s * GRID_HZ), self.times.size - 2)
        share = min(time_s * GRID_HZ - left, 1.0)
        chest, abdomen, cycles = (
            float(trace[left] + share * (trace[left + 1] - trace[left]))
            for trace in (self.chest, self.abdomen, self._cycles)
        )
        return Body(stretch.act, progress, in_bed, stretch.posture, before, chest, abdomen, cycles % 1)

    def index_at(self, time_s: float) -> int:
        """The index in `stretches` of the part of the script that is being played at a time."""
        return max(bisect_right(self._starts, time_s) - 1, 0)

    def _breathe(self, stretch: ScriptPart, period_s: float, depth: float, rng: np.random.Generator) -> None:
        """Fill a stretch with whole breaths of slightly uneven length and size."""
        if not depth:
            return
        lengths = rng.normal(1, 0.05, max(round(stretch.duration_s / period_s), 1))
        lengths *= stretch.duration_s / lengths.sum()
        for start, length in zip(stretch.start_s + np.cumsum(lengths) - lengths, lengths, strict=True):
            size = depth * rng.normal(1, 0.06)
            span = slice(int(np.ceil(start * GRID_HZ)), int(np.ceil((start + length) * GRID_HZ)))
            # Two fifths inhaling, half exhaling, then a short rest.
            angle = np.interp((self.times[span] - start) / length, [0, 0.4, 0.92], [0, np.pi, 2 * np.pi])
            wave = size * (1 - np.cos(angle)) / 2
            if stretch.act == "obstructive":
                self.chest[span], self.abdomen[span] = -wave / 2, wave / 2
            else:
                self.chest[span], self.abdomen[span] = CHEST_SHARE * wave, (1 - CHEST_SHARE) * wave
                self.breaths.append(Breath(float(start + 0.4 * length), float(length), float(size)))


def _lay_out(script: Script, posture: Posture) -> list[ScriptPart]:
    stretches, start_s = [], 0.0
    for act, seconds in script:
        if act == "turn":
            posture = TURNS[(TURNS.index(posture) + 1) % len(TURNS)]
        stretches.append(ScriptPart(start_s, seconds, act, posture))
        start_s += seconds
    return stretches
