"""The pulse wave from the changes of a patch of skin, and whether it can be trusted."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sleepmon.dsp.robust import upper_median
from sleepmon.dsp.spectra import hann
from sleepmon.samples import Floats, LeadIn
from sleepmon.sensors.face.colour import band_lines, colour_mix, without_pulse
from sleepmon.sensors.face.cycles import SETTLING_FRAMES, without_frame_cycles
from sleepmon.sensors.face.patch import Changes
from sleepmon.sensors.face.rivals import FROZEN, TOO_SLOW, Rivals, Traces, only_key_frames
from sleepmon.sensors.face.tiles import Surroundings
from sleepmon.vitals.pulse.grid import GRID_HZ, even_steps
from sleepmon.vitals.pulse.peaks import PeakFinder
from sleepmon.vitals.pulse.settings import PulseSettings
from sleepmon.vitals.pulse.spectrum import WINDOW_S, power_of

LEAST_S = 4.5
"""The wave is first judged when it is this long. Till then it is only shown, and then it is given as a lead-in."""
PAST_S = 30.0
"""A weak pulse is proved over so long. The tracker is then given all of it, or it would have to wait as long again."""
UNJUDGED_QUALITY = 0.2
MOST_LIGHT_GAIN = 2.0
"""How much more a lamp may flicker on the face than around it, and still be subtracted."""
LIGHT_BAND_HZ = (0.4, 3.0)
"""The light is fitted over the pulse band, and the noise below it that a slow pulse is compared with."""
PEAK_RATIO = 2.5
"""A line of the spectrum this many times the median is a peak."""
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
PLAIN_SHARES = np.array([0, 0.5, 1])
SHAKEN_RATIO = 3.0
"""A blend with this many times the power of the corrected gains is full of movement, even if that is a single line."""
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

    finder: PeakFinder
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

    def judge(self, times: Floats, traces: Traces, weights: Floats) -> None:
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
        self._readings = [SkinReading(PeakFinder(settings), settings.max_rate / 60) for _ in range(1 + colour)]
        self.reading = self._readings[-1]
        """The one in use. Colour goes first, but it cancels the pulse under an infrared lamp's pink."""
        planes = np.empty((4 if colour else 1, 0))
        self._changes = Changes(np.empty(0), planes, planes, np.empty((2, 0)), np.empty((1 + colour, 0)))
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
        times, _, corrected, shifts, churn = self._changes
        first_judged = not self._judged and bool(times[-1] - times[0] >= LEAST_S)
        self._judged |= first_judged
        weights = [(_speeds(times, shifts) < FAST_WIDTHS_PER_S).astype(float), _calmness(times, shifts)]
        lamp, skin_around = around.light, around.skin_share >= SKIN_AROUND
        if around.skin_weight:
            lamp = lamp + around.skin_weight * (without_pulse(lamp) - lamp)
        for by_colour, (reading, weight) in enumerate(zip(self._readings, weights, strict=False)):
            gains, mix = _quietest(self._changes, weight, by_colour=bool(by_colour))
            steps = _less_light(times, mix @ gains * weight, mix @ lamp * weight)
            if self._judged and times[-1] - times[0] >= 1:
                moved, light, sectors = (mix @ each * weight for each in (gains - corrected, *around[:2]))
                colours = np.vstack([gains[:3], gains[1] - gains[2]]) * weight if skin_around else gains[:0]
                reading.judge(times, Traces(steps, churn[by_colour], shifts, moved, light, sectors, colours), weight)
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


def _quietest(changes: Changes, weights: Floats, *, by_colour: bool) -> tuple[Floats, Floats]:
    """The blend of the plain and the corrected gains that has the least noise, and the mix of its planes to read.

    Noise is the geometric mean of the spectrum, which the few lines of a pulse hardly change.
    """
    blends = changes.corrected + PLAIN_SHARES[:, None, None] * (changes.plain - changes.corrected)
    lines = band_lines(changes.times, blends * weights)
    brightness = np.eye(lines.shape[1])[-1]
    mixes = np.array([colour_mix(each, weights.mean()) if by_colour else brightness for each in lines])
    powers = abs(np.einsum("bp,bpl->bl", mixes, lines)) ** 2 + 1e-30
    shaken = powers.sum(axis=1) > SHAKEN_RATIO * powers[0].sum()
    best = np.where(shaken, np.inf, np.log(powers).sum(axis=1)).argmin()
    return blends[best], mixes[best]


def _speeds(times: Floats, shifts: Floats) -> Floats:
    """Of the head, in widths of the region a second."""
    places = np.cumsum(shifts, axis=1)
    return np.hypot(*(places - places[:, np.searchsorted(times, times - SPEED_S)])) / SPEED_S


def _calmness(times: Floats, shifts: Floats) -> Floats:
    """A weight for each frame: 1 at rest, and falling as the head's speed, and with it the noise, grows."""
    travelled = np.cumsum(np.hypot(*shifts))
    before, after = (np.interp(times + side * SPEED_S / 3, times, travelled) for side in (-1, 1))
    return 1 / np.hypot(1, (after - before) / (2 * SPEED_S / 3) / FAST_WIDTHS_PER_S)


def _less_light(times: Floats, steps: Floats, light: Floats) -> Floats:
    """Take out what follows the light around the face: a lamp, the camera's gain, the encoder's rounding.

    A peak too deep to be the light's is left out of the fit, or its faint echo from the neck would cancel the pulse.
    """
    both = np.array([steps, light])
    own, around = band_lines(times, (both - both.mean(axis=1, keepdims=True)) * hann(times.size), LIGHT_BAND_HZ, 0.5)
    if not own.size:
        return steps
    around *= abs(own) <= np.maximum(MOST_LIGHT_GAIN * abs(around), PEAK_RATIO * upper_median(abs(own)))
    gain = np.vdot(around, own).real / (np.vdot(around, around).real + 1e-24)
    return steps - min(max(gain, 0), MOST_LIGHT_GAIN) * light
