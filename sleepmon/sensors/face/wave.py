"""Turns the changes of a patch of skin into a pulse wave, and withholds the wave while an artifact explains its peak.

The wave is made both from brightness and from colour, and the clearer is given. Each has the ambient light and the
head's movement cancelled, and is then integrated with a leak.
"""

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
from sleepmon.sensors.face.artifacts import FROZEN, TOO_SLOW, ArtifactDetector, ArtifactTraces, only_key_frames
from sleepmon.sensors.face.cancelling import motion_artifact, without_light
from sleepmon.sensors.face.colour import colour_mix, without_pulse
from sleepmon.sensors.face.frame_cycles import SETTLING_FRAMES, without_frame_cycles
from sleepmon.sensors.face.patch import SHAPES, SkinChanges
from sleepmon.sensors.face.tiles import Surroundings

MIN_S = 4.5
"""The wave is first checked at this length, and then given again as a lead-in. Until then its quality is low."""
PAST_S = 30.0
"""A weak pulse takes this long to confirm. The tracker then gets it all as a lead-in, or it would wait as long
again."""
UNCHECKED_QUALITY = 0.2
ARTIFACT_HOLD_S = 4.5
"""An artifact withholds the wave for this long, so that what passes between two detections is too short for a rate."""
SWITCH_RATIO = 1.5
"""The other of colour and brightness takes over when its margin is this many times that of one too weak for a rate."""
FAST_WIDTHS_PER_S = 0.15
"""A head that moves faster than this hides the pulse in brightness. In colour such frames only count for less."""
SPEED_S = 0.25
DRIFT_HZ = 0.3
"""The cutoff of the leaky integrator, which keeps the wave about 0."""
SKIN_AROUND_SHARE = 0.25
"""If this share of the surroundings has the skin's colour, a peak there may be the pulse and not a lamp."""
CANCELLED = ((0.7, 0.9), (0.0, 1.0))
"""The frames' mean weight, and the share of the motion artifact that is subtracted at each.

Only small movements change the skin linearly. A fit to large ones cancels part of the pulse and biases its rate.
"""
BRIGHTNESS = {1: np.ones(1), 4: np.array([0, 0, 0, 1.0])}
PERCENT = -100
"""Blood darkens the skin, so the wave is the fall in brightness."""


class WaveBlock(NamedTuple):
    pulse: Floats
    """It is NaN where the wave cannot be trusted."""
    gain: Floats
    """The share of its true amplitude at which the wave is given."""
    quality: float
    lead_in: LeadIn | None


@dataclass(eq=False)
class SkinReading:
    """One way to read the skin, by brightness or by colour, and what has been found that way."""

    finder: PulseFinder
    fastest_hz: float
    artifacts: ArtifactDetector = field(default_factory=ArtifactDetector)
    found_hz: float | None = None
    margin: float = 0.0
    """The evidence of a pulse over what starts a rate. It is 0 without a pulse, and during an artifact."""
    artifact: str = ""
    """The artifact that explains the wave's peak, if any does."""
    artifact_s: float = -math.inf
    suspect_hz: float | None = None
    """The frequency of the peak that is nearest to passing for a pulse, if any is near."""
    past: Floats = field(default_factory=lambda: np.empty((3, 0)))
    """Rows of the time, the wave's step and its weight at each recent frame. The weight is 0 during an artifact."""

    def remember(self, times: Floats, steps: Floats, weights: Floats, new: int) -> None:
        """Store the latest window, of which the last `new` frames are new. It replaces the older values of the rest."""
        start, end = self.past[0].searchsorted([times[-1] - PAST_S, times[0]])
        trusted = np.append(self.past[2, end:] > 0, np.full(new, not self.artifact))
        self.past = np.hstack([self.past[:, start:end], [times, steps, weights * trusted]])

    def check(self, times: Floats, traces: ArtifactTraces, weights: Floats) -> None:
        """Look for a pulse in the latest window, and for an artifact that would explain it."""
        wave = without_frame_cycles(times, traces.wave, self.fastest_hz)
        residual = (traces.residual - np.average(traces.residual, weights=weights + 1e-9)) * weights
        rows = np.vstack(traces._replace(wave=wave, residual=residual))
        steps, known = even_steps(times, np.cumsum(rows, axis=1))
        powers = power_of(steps)
        self.artifacts.add(powers)
        self.finder.add(steps[0], powers[0], known.sum() / GRID_HZ)
        peak = self.finder.find(self.found_hz)
        self.found_hz = peak.frequency_hz if peak else None
        if times[-1] - self.artifact_s > ARTIFACT_HOLD_S:
            self.artifact = ""
        self.suspect_hz = self.finder.suspect_hz()
        for frequency_hz in filter(None, (self.found_hz, self.suspect_hz)):
            if artifact := self.artifacts.explain(frequency_hz, skin_around=bool(traces.colours.size)):
                self.artifact, self.artifact_s = artifact, times[-1]
        if only_key_frames(traces):
            self.artifact, self.artifact_s = FROZEN, times[-1]
        if upper_median(np.diff(times)) > 1 / (2 * self.fastest_hz):
            self.artifact, self.artifact_s = TOO_SLOW, times[-1]
        self.margin = peak.margin if peak and not self.artifact else 0.0


class SkinWave:
    """Takes the patch's changes, and makes the wave a block at a time."""

    def __init__(self, settings: PulseSettings, colour: bool) -> None:
        self._readings = [SkinReading(PulseFinder(settings), settings.max_rate / 60) for _ in range(1 + colour)]
        self.reading = self._readings[-1]
        """The reading in use. Colour is tried first, but under the pink of an infrared lamp it cancels the pulse."""
        planes = np.empty((4 if colour else 1, 0))
        self._changes = SkinChanges(
            np.empty(0), planes, planes, *(np.empty((rows, 0)) for rows in (2, SHAPES, 1 + colour))
        )
        self._pulsed_s = -math.inf
        self._level = 0.0
        self._new = 0
        self._checked = False

    @property
    def frames(self) -> int:
        return self._changes.times.size

    def add(self, changes: SkinChanges) -> None:
        self._changes = self._changes.joined(changes).since(changes.times[-1] - WINDOW_S)
        self._new = min(changes.times.size, self.frames)

    def close_block(self, around: Surroundings) -> WaveBlock:
        """Check the wave, and give it at the frames last added. `around` must cover all `frames`."""
        times, plain, corrected, shifts, shading, residual = self._changes
        first_checked = not self._checked and bool(times[-1] - times[0] >= MIN_S)
        self._checked |= first_checked
        weights = [(_speeds(times, shifts) < FAST_WIDTHS_PER_S).astype(float), _stillness(times, shifts)]
        lamp, skin_around = around.light, around.skin_share >= SKIN_AROUND_SHARE
        if around.skin_weight:
            lamp = lamp + around.skin_weight * (without_pulse(lamp) - lamp)
        # The plain mean has less of an encoder's noise, and the corrected one less of the head's movement.
        gains = (plain + corrected) / 2
        references = np.vstack([shifts, shading, (plain - corrected)[-1]])
        for by_colour, (reading, weight) in enumerate(zip(self._readings, weights, strict=False)):
            mix = colour_mix(times, gains * weight, weight.mean()) if by_colour else BRIGHTNESS[len(gains)]
            raw = without_light(times, mix @ gains * weight, mix @ lamp * weight)
            steps = raw - np.interp(weight.mean(), *CANCELLED) * motion_artifact(times, raw, references * weight)
            if self._checked and times[-1] - times[0] >= 1:
                unmoved, light, sectors = (mix @ each * weight for each in (corrected, *around[:2]))
                colours = np.vstack([gains[:3], gains[1] - gains[2]]) * weight if skin_around else gains[:0]
                traces = ArtifactTraces(steps, raw, residual[by_colour], shifts, unmoved, light, sectors, colours)
                reading.check(times, traces, weight)
            reading.remember(times, steps, weight, self._new)
        best = max(self._readings, key=lambda reading: reading.margin)
        switched = best.margin >= max(SWITCH_RATIO * self.reading.margin, 1) and self.reading.margin < 1
        self.reading = best if switched else self.reading
        proved = self.reading.margin >= 1 and times[-1] - self._pulsed_s > PAST_S
        self._pulsed_s = times[-1] if self.reading.margin else self._pulsed_s
        return self._block(with_past=switched or first_checked or bool(proved))

    def _block(self, *, with_past: bool) -> WaveBlock:
        new = self._new
        times, steps, weights = self.reading.past[:, 0 if with_past else -new - SETTLING_FRAMES :]
        steps = without_frame_cycles(times, steps, self.reading.fastest_hz)
        decays = np.exp(-2 * np.pi * DRIFT_HZ * np.diff(times, prepend=times[0]))
        start = 0 if with_past else times.size - new
        levels = []
        for decay, step in zip(decays[start:].tolist(), steps[start:].tolist(), strict=True):
            self._level = decay * self._level + PERCENT * step
            levels.append(self._level)
        wave = np.where(weights[start:] > 0, levels, np.nan)
        past = wave.size - new + 1
        lead_in = LeadIn("pulse", times[:past], wave[:past]) if with_past else None
        return WaveBlock(wave[-new:], weights[-new:], 1.0 if self._checked else UNCHECKED_QUALITY, lead_in)


def _speeds(times: Floats, shifts: Floats) -> Floats:
    """The head's speed at each frame, in widths of the region a second."""
    places = np.cumsum(shifts, axis=1)
    return np.hypot(*(places - places[:, np.searchsorted(times, times - SPEED_S)])) / SPEED_S


def _stillness(times: Floats, shifts: Floats) -> Floats:
    """A weight for each frame: 1 at rest, and falling as the head's speed, and with it the noise, grows."""
    travelled = np.cumsum(np.hypot(*shifts))
    before, after = (np.interp(times + side * SPEED_S / 3, times, travelled) for side in (-1, 1))
    return 1 / np.hypot(1, (after - before) / (2 * SPEED_S / 3) / FAST_WIDTHS_PER_S)
