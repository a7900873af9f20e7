"""The pulse wave from the changes of a patch of skin, and whether it can be trusted."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sleepmon.core.samples import Floats, LeadIn
from sleepmon.core.settings.pulse import PulseSettings
from sleepmon.dsp.pulse.grid import GRID_HZ, even_steps
from sleepmon.dsp.pulse.peaks import PulseFinder
from sleepmon.dsp.pulse.spectrum import WINDOW_S, power_of
from sleepmon.dsp.robust import upper_median
from sleepmon.sensors.face.cancelling import less_light, motion_artifact
from sleepmon.sensors.face.colour import band_lines, colour_mix, without_pulse
from sleepmon.sensors.face.cycles import SETTLING_FRAMES, without_frame_cycles
from sleepmon.sensors.face.patch import SHAPES, Changes
from sleepmon.sensors.face.rivals import FROZEN, TOO_SLOW, ArtifactTraces, Rivals, only_key_frames
from sleepmon.sensors.face.tiles import Surroundings

LEAST_S = 4.5
"""The wave is first judged when it is this long. Till then it is only shown, and then it is given as a lead-in."""
PAST_S = 30.0
"""A weak pulse is proved over so long. The tracker is then given all of it, or it would have to wait as long again."""
UNJUDGED_QUALITY = 0.2
DOUBT_S = 4.5
"""A doubt lasts this long, so that what gets through between two doubts is too little for a rate."""
SWITCH_RATIO = 1.5
"""Colour and brightness take over from each other only when this much clearer than one too weak for a rate."""
FAST_WIDTHS_PER_S = 0.15
"""A head that moves faster than this drowns the pulse in brightness. In colour it only counts for less."""
SPEED_S = 0.25
DRIFT_HZ = 0.3
"""Slower changes leak out of the wave, which keeps it about 0."""
SKIN_AROUND = 0.25
"""With this share of the surroundings in the skin's own colour, a rhythm there may be the pulse and not a lamp."""
CANCELLED = ((0.7, 0.9), (0.0, 1.0))
"""The mean weight of the frames, and the share of the motion artifact that is taken out.

Only small movements change the skin in proportion. A fit to large ones eats into the pulse and bends its rate.
"""
BRIGHTNESS = {1: np.ones(1), 4: np.array([0, 0, 0, 1.0])}
PERCENT = -100
"""Blood darkens the skin, so the wave is the fall in brightness."""


class WaveBlock(NamedTuple):
    pulse: Floats
    """NaN where it cannot be trusted."""
    gain: Floats
    """The share of its true size at which the wave is given."""
    quality: float
    lead_in: LeadIn | None


@dataclass(eq=False)
class SkinReading:
    """One way to read the skin, by brightness or by colour, and what has been seen that way."""

    finder: PulseFinder
    fastest_hz: float
    rivals: Rivals = field(default_factory=Rivals)
    found_hz: float | None = None
    margin: float = 0.0
    """Of the evidence for a pulse: 0 without one, or in doubt."""
    doubt: str = ""
    """What else explains the rhythm in the wave, if anything does."""
    doubted_s: float = -math.inf
    suspect_hz: float | None = None
    """The rhythm that is nearest to passing for a pulse, if any is near."""
    past: Floats = field(default_factory=lambda: np.empty((3, 0)))
    """The time, the wave's step and its weight at each recent frame. The weight is 0 where there was a doubt."""

    def remember(self, times: Floats, steps: Floats, weights: Floats, new: int) -> None:
        """Take the latest window, of which the last `new` frames are new. It replaces what was known of the rest."""
        start, end = self.past[0].searchsorted([times[-1] - PAST_S, times[0]])
        trusted = np.append(self.past[2, end:] > 0, np.full(new, not self.doubt))
        self.past = np.hstack([self.past[:, start:end], [times, steps, weights * trusted]])

    def judge(self, times: Floats, traces: ArtifactTraces, weights: Floats) -> None:
        wave = without_frame_cycles(times, traces.wave, self.fastest_hz)
        churn = (traces.churn - np.average(traces.churn, weights=weights + 1e-9)) * weights
        rows = np.vstack(traces._replace(wave=wave, churn=churn))
        steps, known = even_steps(times, np.cumsum(rows, axis=1))
        powers = power_of(steps)
        self.rivals.add(powers)
        self.finder.add(steps[0], powers[0], known.sum() / GRID_HZ)
        peak = self.finder.find(self.found_hz)
        self.found_hz = peak.frequency_hz if peak else None
        if times[-1] - self.doubted_s > DOUBT_S:
            self.doubt = ""
        self.suspect_hz = self.finder.suspect_hz()
        for frequency_hz in filter(None, (self.found_hz, self.suspect_hz)):
            if doubt := self.rivals.explain(frequency_hz, skin_around=bool(traces.colours.size)):
                self.doubt, self.doubted_s = doubt, times[-1]
        if only_key_frames(traces):
            self.doubt, self.doubted_s = FROZEN, times[-1]
        if upper_median(np.diff(times)) > 1 / (2 * self.fastest_hz):
            self.doubt, self.doubted_s = TOO_SLOW, times[-1]
        self.margin = peak.margin if peak and not self.doubt else 0.0


class SkinWave:
    """Is given the patch's changes, and makes the wave a block at a time."""

    def __init__(self, settings: PulseSettings, colour: bool) -> None:
        self._readings = [SkinReading(PulseFinder(settings), settings.max_rate / 60) for _ in range(1 + colour)]
        self.reading = self._readings[-1]
        """The one in use. Colour goes first, but it cancels the pulse under an infrared lamp's pink."""
        planes = np.empty((4 if colour else 1, 0))
        self._changes = Changes(np.empty(0), planes, planes, *(np.empty((rows, 0)) for rows in (2, SHAPES, 1 + colour)))
        self._pulsed_s = -math.inf
        self._level = 0.0
        self._new = 0
        self._judged = False

    @property
    def frames(self) -> int:
        return self._changes.times.size

    def add(self, changes: Changes) -> None:
        self._changes = self._changes.joined(changes).since(changes.times[-1] - WINDOW_S)
        self._new = min(changes.times.size, self.frames)

    def close_block(self, around: Surroundings) -> WaveBlock:
        """Judge the wave, and give it at the frames last added. `around` covers all `frames`."""
        times, plain, corrected, shifts, shading, churn = self._changes
        first_judged = not self._judged and bool(times[-1] - times[0] >= LEAST_S)
        self._judged |= first_judged
        weights = [(_speeds(times, shifts) < FAST_WIDTHS_PER_S).astype(float), _calmness(times, shifts)]
        lamp, skin_around = around.light, around.skin_share >= SKIN_AROUND
        if around.skin_weight:
            lamp = lamp + around.skin_weight * (without_pulse(lamp) - lamp)
        # The plain mean has less of an encoder's noise, and the corrected one less of the head's movement.
        gains = (plain + corrected) / 2
        references = np.vstack([shifts, shading, (plain - corrected)[-1]])
        for by_colour, (reading, weight) in enumerate(zip(self._readings, weights, strict=False)):
            mix = colour_mix(band_lines(times, gains * weight), weight.mean()) if by_colour else BRIGHTNESS[len(gains)]
            raw = less_light(times, mix @ gains * weight, mix @ lamp * weight)
            steps = raw - np.interp(weight.mean(), *CANCELLED) * motion_artifact(times, raw, references * weight)
            if self._judged and times[-1] - times[0] >= 1:
                unmoved, light, sectors = (mix @ each * weight for each in (corrected, *around[:2]))
                colours = np.vstack([gains[:3], gains[1] - gains[2]]) * weight if skin_around else gains[:0]
                traces = ArtifactTraces(steps, raw, churn[by_colour], shifts, unmoved, light, sectors, colours)
                reading.judge(times, traces, weight)
            reading.remember(times, steps, weight, self._new)
        best = max(self._readings, key=lambda reading: reading.margin)
        switched = best.margin >= max(SWITCH_RATIO * self.reading.margin, 1) and self.reading.margin < 1
        self.reading = best if switched else self.reading
        proved = self.reading.margin >= 1 and times[-1] - self._pulsed_s > PAST_S
        self._pulsed_s = times[-1] if self.reading.margin else self._pulsed_s
        return self._block(with_past=switched or first_judged or bool(proved))

    def _block(self, *, with_past: bool) -> WaveBlock:
        new = self._new
        times, steps, weights = self.reading.past[:, 0 if with_past else -new - SETTLING_FRAMES :]
        steps = without_frame_cycles(times, steps, self.reading.fastest_hz)
        keeps = np.exp(-2 * np.pi * DRIFT_HZ * np.diff(times, prepend=times[0]))
        start = 0 if with_past else times.size - new
        levels = []
        for keep, step in zip(keeps[start:].tolist(), steps[start:].tolist(), strict=True):
            self._level = keep * self._level + PERCENT * step
            levels.append(self._level)
        wave = np.where(weights[start:] > 0, levels, np.nan)
        past = wave.size - new + 1
        lead_in = LeadIn("pulse", times[:past], wave[:past]) if with_past else None
        return WaveBlock(wave[-new:], weights[-new:], 1.0 if self._judged else UNJUDGED_QUALITY, lead_in)


def _speeds(times: Floats, shifts: Floats) -> Floats:
    """Of the head, in widths of the region a second."""
    places = np.cumsum(shifts, axis=1)
    return np.hypot(*(places - places[:, np.searchsorted(times, times - SPEED_S)])) / SPEED_S


def _calmness(times: Floats, shifts: Floats) -> Floats:
    """A weight for each frame: 1 at rest, and falling as the head's speed, and with it the noise, grows."""
    travelled = np.cumsum(np.hypot(*shifts))
    before, after = (np.interp(times + side * SPEED_S / 3, times, travelled) for side in (-1, 1))
    return 1 / np.hypot(1, (after - before) / (2 * SPEED_S / 3) / FAST_WIDTHS_PER_S)
