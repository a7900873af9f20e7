"""The pulse wave from the changes of a patch of skin, and whether it can be trusted."""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sleepmon.samples import Floats, LeadIn
from sleepmon.sensors.face.colour import colour_mix
from sleepmon.sensors.face.patch import Change
from sleepmon.sensors.face.rivals import FROZEN, TOO_SLOW, Rivals, Traces, only_key_frames
from sleepmon.sensors.face.tiles import Surroundings
from sleepmon.vitals.pulse.grid import GRID_HZ, even_steps
from sleepmon.vitals.pulse.peaks import PeakFinder
from sleepmon.vitals.pulse.settings import PulseSettings
from sleepmon.vitals.pulse.spectrum import WINDOW_S, power_of

LEAST_S = 5.0
"""The wave is first judged when it is this long. Till then it is only shown, and then it is given as a lead-in."""
UNJUDGED_QUALITY = 0.2
MOST_LIGHT_GAIN = 2.0
"""How much more a lamp may flicker on the face than around it, and still be subtracted."""
DOUBT_S = 4.5
"""A doubt lasts this long, so that what gets through between two doubts is too little for a rate."""
SWITCH_RATIO = 1.5
"""Colour and brightness take over from each other only when this much clearer than one too weak for a rate."""
FAST_WIDTHS_PER_S = 0.15
"""A head that moves faster than this drowns the pulse in brightness. In colour it only counts for less."""
SPEED_S = 0.25
DRIFT_HZ = 0.3
"""Slower changes leak out of the wave, which keeps it about 0."""
PERCENT = -100
"""Blood darkens the skin, so the wave is the fall in brightness."""


class Block(NamedTuple):
    pulse: Floats
    """NaN where it cannot be trusted."""
    gain: Floats
    """The share of its true size at which the wave is given."""
    quality: float
    lead_in: LeadIn | None


@dataclass(eq=False)
class Reading:
    """One way to read the skin, by brightness or by colour, and what has been seen that way."""

    finder: PeakFinder
    least_rate_hz: float
    rivals: Rivals = field(default_factory=Rivals)
    found_hz: float | None = None
    margin: float = 0.0
    """Of the evidence for a pulse: 0 without one, or in doubt."""
    doubt: str = ""
    """What else explains the rhythm in the wave, if anything does."""
    doubted_s: float = -math.inf

    def judge(self, times: Floats, traces: Traces) -> None:
        rows = np.vstack(traces._replace(churn=traces.churn - traces.churn.mean()))
        steps, known = even_steps(times, np.cumsum(rows, axis=1))
        powers = power_of(steps)
        self.rivals.add(powers)
        self.finder.add(steps[0], powers[0], known.sum() / GRID_HZ)
        peak = self.finder.find(self.found_hz)
        self.found_hz = peak.frequency_hz if peak else None
        if times[-1] - self.doubted_s > DOUBT_S:
            self.doubt = ""
        for frequency_hz in filter(None, (self.found_hz, self.finder.suspect_hz())):
            if doubt := self.rivals.explain(frequency_hz):
                self.doubt, self.doubted_s = doubt, times[-1]
        if only_key_frames(traces):
            self.doubt, self.doubted_s = FROZEN, times[-1]
        if np.sort(np.diff(times))[times.size // 2 - 1] > 1 / self.least_rate_hz:
            self.doubt, self.doubted_s = TOO_SLOW, times[-1]
        self.margin = peak.margin if peak and not self.doubt else 0.0


class SkinWave:
    """Is given the patch's change at each frame, and makes the wave a block at a time."""

    def __init__(self, settings: PulseSettings, colour: bool) -> None:
        self._times: deque[float] = deque()
        self._rows: deque[list[float]] = deque()
        self._readings = [Reading(PeakFinder(settings), 2 * settings.max_rate / 60) for _ in range(1 + colour)]
        self.reading = self._readings[-1]
        """The one in use. Colour goes first, but it cancels the pulse under an infrared lamp's pink."""
        self._level = 0.0
        self._new = 0
        self._judged = False

    @property
    def frames(self) -> int:
        return len(self._times)

    def add(self, time_s: float, change: Change) -> None:
        self._times.append(time_s)
        self._rows.append([*change.gains.tolist(), *change.shift.tolist(), change.churn])
        while self._times[0] < time_s - WINDOW_S:
            self._times.popleft()
            self._rows.popleft()
        self._new = min(self._new + 1, self.frames)

    def close_block(self, around: Surroundings) -> Block:
        """The wave at the frames added since the last block. `around` covers all `frames`."""
        times, rows = np.array(self._times), np.array(self._rows)
        gains, shifts, churn = rows[:, :-3], rows[:, -3:-1].T, rows[:, -1]
        calm = _speeds(times, shifts) < FAST_WIDTHS_PER_S
        weights, mixes = [calm.astype(float)], [np.eye(gains.shape[1])[gains.shape[1] // 2]]
        if len(self._readings) > 1:
            weights.append(_calmness(times, shifts))
            mixes.append(colour_mix(times, gains, weights[-1]))
        steps, first_judged = [], not self._judged and bool(times[-1] - times[0] >= LEAST_S)
        self._judged |= first_judged
        for reading, mix, weight in zip(self._readings, mixes, weights, strict=True):
            light, sectors = around.light @ mix * weight, around.sectors @ mix * weight
            steps.append(_less_light(gains @ mix * weight, light))
            if self._judged and times[-1] - times[0] >= 1:
                reading.judge(times, Traces(steps[-1], churn, shifts[0], shifts[1], light, sectors))
        best = max(self._readings, key=lambda reading: reading.margin)
        switched = best.margin >= max(SWITCH_RATIO * self.reading.margin, 1) and self.reading.margin < 1
        self.reading = best if switched else self.reading
        chosen = self._readings.index(self.reading)
        return self._block(times, steps[chosen], weights[chosen] * (not self.reading.doubt), switched or first_judged)

    def _block(self, times: Floats, steps: Floats, weights: Floats, with_past: bool) -> Block:
        new, self._new = self._new, 0
        start = 0 if with_past else times.size - new
        keeps = np.exp(-2 * np.pi * DRIFT_HZ * np.diff(times, prepend=times[0]))
        levels = []
        for keep, step in zip(keeps[start:].tolist(), steps[start:].tolist(), strict=True):
            self._level = keep * self._level + PERCENT * step
            levels.append(self._level)
        wave = np.where(weights[start:] > 0, levels, np.nan)
        past = wave.size - new + 1
        lead_in = LeadIn("pulse", times[:past], wave[:past]) if with_past else None
        return Block(wave[-new:], weights[-new:], 1.0 if self._judged else UNJUDGED_QUALITY, lead_in)


def _speeds(times: Floats, shifts: Floats) -> Floats:
    """Of the head, in widths of the region a second."""
    places = np.cumsum(shifts, axis=1)
    return np.hypot(*(places - places[:, np.searchsorted(times, times - SPEED_S)])) / SPEED_S


def _calmness(times: Floats, shifts: Floats) -> Floats:
    """A weight for each frame: 1 at rest, and falling as the head's speed, and with it the noise, grows."""
    travelled = np.cumsum(np.hypot(*shifts))
    before, after = (np.interp(times + side * SPEED_S / 3, times, travelled) for side in (-1, 1))
    return 1 / np.hypot(1, (after - before) / (2 * SPEED_S / 3) / FAST_WIDTHS_PER_S)


def _less_light(steps: Floats, light: Floats) -> Floats:
    """Take out what follows the light around the face: a lamp, the camera's gain, the encoder's rounding."""
    return steps - np.clip(steps @ light / (light @ light + 1e-24), 0, MOST_LIGHT_GAIN) * light
