"""The pulse wave from the changes of a patch of skin, and whether it can be trusted.

Colour is read by POS (Wang, den Brinker, Stuijk and de Haan, "Algorithmic Principles of Remote PPG"), here applied to
the changes from frame to frame instead of to overlapping windows.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from sleepmon.samples import Floats, LeadIn
from sleepmon.sensors.face.patch import Change
from sleepmon.sensors.face.rivals import Rivals, Traces
from sleepmon.vitals.pulse.grid import GRID_HZ, even_steps
from sleepmon.vitals.pulse.settings import PulseSettings
from sleepmon.vitals.pulse.spectrum import WINDOW_S, PeakFinder, power_of

LEAST_S = 5.0
"""The wave is judged from here on, which is sooner than any rate can come of it."""
MOST_LIGHT_GAIN = 2.0
"""How much more a lamp may flicker on the face than around it, and still be subtracted."""
DOUBT_S = 4.5
"""A doubt lasts this long, so that what gets through between two doubts is too little for a rate."""
SWITCH_RATIO = 1.5
AMPLE_MARGIN = 2.0
"""Colour and brightness take over from each other only when clearly better, and when the other is not ample."""
FAST_WIDTHS_PER_S = 0.15
"""A head that moves faster than this drowns the pulse in brightness, though not in colour."""
POS_FRAMES = 40
PERCENT = -100
"""Blood darkens the skin, so the wave is the fall in brightness."""


class Block(NamedTuple):
    pulse: Floats
    quality: Floats
    lead_in: LeadIn | None


class SkinWave:
    """Is given the patch's change at each frame, and turns a block of them into a wave at a time."""

    def __init__(self, settings: PulseSettings, colour: bool) -> None:
        self._times: deque[float] = deque()
        self._rows: deque[list[float]] = deque()
        self._finders = [PeakFinder(settings) for _ in range(1 + colour)]
        self._found_hz: list[float | None] = [None] * (1 + colour)
        self._doubts = [("", -np.inf)] * (1 + colour)
        self._rivals = Rivals()
        self._chosen = int(colour)
        self._level = 0.0
        self.doubt = ""
        """What else explains the rhythm in the wave, if anything does."""
        self.pulsing = False

    def __len__(self) -> int:
        return len(self._times)

    def add(self, time_s: float, change: Change) -> None:
        self._times.append(time_s)
        self._rows.append([*change.gains.tolist(), *change.shift.tolist(), change.churn])
        while self._times[0] < time_s - WINDOW_S:
            self._times.popleft()
            self._rows.popleft()

    def close_block(self, frames: int, light: Floats, sectors: Floats) -> Block:
        """The last `frames` of the wave. `light` and `sectors` are the surroundings, for every frame held."""
        times, rows = np.array(self._times), np.array(self._rows)
        gains, shifts, churn = rows[:, :-3], rows[:, -3:-1], rows[:, -1]
        calm = _speeds(times, shifts) < FAST_WIDTHS_PER_S
        steps = _candidates(gains, light, calm)
        before = self._chosen
        if times[-1] - times[0] >= LEAST_S:
            self._judge(times, Traces(steps, churn[None] - churn.mean(), shifts.T, light.T, sectors.T))
        wave = PERCENT * np.cumsum(np.concatenate([[0], steps[self._chosen]]))
        wave = (wave + self._level - wave[-frames - 1])[1:]
        self._level = wave[-1]
        quality = np.where(calm | bool(self._chosen), 0.0 if self.doubt else 1.0, 0.0)
        lead_in = None
        if self._chosen != before and frames < times.size:
            past = slice(times.size - frames + 1)
            lead_in = LeadIn("pulse", times[past], np.where(quality > 0, wave, np.nan)[past])
        return Block(wave[-frames:], quality[-frames:], lead_in)

    def _judge(self, times: Floats, traces: Traces) -> None:
        steps, known = even_steps(times, np.cumsum(np.vstack(traces), axis=1))
        powers = traces.like(power_of(steps))
        self._rivals.add(powers)
        margins = []
        for index, finder in enumerate(self._finders):
            finder.add(powers.waves[index], known.sum() / GRID_HZ)
            peak = finder.find(self._found_hz[index])
            self._found_hz[index] = peak.frequency_hz if peak else None
            for frequency_hz in filter(None, (self._found_hz[index], finder.suspect_hz())):
                if doubt := self._rivals.explain(index, frequency_hz):
                    self._doubts[index] = doubt, times[-1] + DOUBT_S
            margins.append(peak.margin if peak and times[-1] >= self._doubts[index][1] else 0.0)
        if max(margins) >= max(SWITCH_RATIO * margins[self._chosen], 1) and margins[self._chosen] < AMPLE_MARGIN:
            self._chosen = int(np.argmax(margins))
        doubt, until_s = self._doubts[self._chosen]
        self.doubt, self.pulsing = doubt if times[-1] < until_s else "", margins[self._chosen] > 0


def _moving_mean(values: Floats, size: int) -> Floats:
    totals = np.concatenate([np.zeros(size), np.cumsum(values)])
    return (totals[size:] - totals[:-size]) / np.minimum(np.arange(1, values.size + 1), size)


def _speeds(times: Floats, shifts: Floats) -> Floats:
    """Of the head over the last quarter of a second, in widths of the region a second."""
    places = np.cumsum(shifts, axis=0)
    return np.hypot(*(places - places[np.searchsorted(times, times - 0.25)]).T) / 0.25


def _candidates(gains: Floats, light: Floats, calm: np.ndarray) -> Floats:
    """The change at each frame by brightness and, in colour, by POS, less what follows the light around."""
    quiet = light * calm[:, None]
    follows = (gains * quiet).sum(axis=0) / ((quiet**2).sum(axis=0) + 1e-20)
    own = gains - np.clip(follows, 0, MOST_LIGHT_GAIN) * light
    if own.shape[1] == 1:
        return own.T * calm
    blue, green, red = gains.T
    first, second = green - blue, green + blue - 2 * red
    balance = np.sqrt(_moving_mean(first**2, POS_FRAMES) / (_moving_mean(second**2, POS_FRAMES) + 1e-20))
    return np.array([own[:, 1] * calm, (first + balance * second) / (1 + balance)])
