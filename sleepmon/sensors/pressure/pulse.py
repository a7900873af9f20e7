"""Follows the sensor that shows the heartbeat best, and gives its wave.

After section 5.2 of Harada, "Body motion measurement with a pressure sensor distribution bed", which takes the sensor
whose strongest line has the largest share of the power in 0.6-3 Hz: the `spectrum` method. Harmonics of breathing win
that contest, so by default a sensor is scored by the row of lines that a beat draws (see `heartbeat`), and mixes of
patches compete too. In both, the pulse tracker reads the rate, and an unsure rate expires instead of being held.
"""

from typing import NamedTuple

import numpy as np

from sleepmon.core.samples import Floats, LeadIn
from sleepmon.dsp.spectra import amplitude_spectrum
from sleepmon.dsp.trend import detrend
from sleepmon.sensors.pressure.heartbeat import LATELY_S, Evidence, carried, weigh
from sleepmon.sensors.pressure.history import MatWindow
from sleepmon.sensors.pressure.pattern import BreathingPattern

LEAST_RATE_HZ = 8.0
"""Slower frames fold a beat's harmonics onto other rates."""
LEAST_S = 10.0
"""Of stillness. Less holds too few beats for a row of lines."""
EVERY_S = 2.0
MIXED_PATCHES = 24
"""Only those that jolt most are mixed, since the rest add noise."""
KEEP_MARGIN = 0.7
"""A sensor once chosen is kept down to this share of the evidence that chose it."""
RIVAL_RATIO = 1.3
"""A rival takes over with this many times its evidence."""
SURE_MARGIN = 2.0
"""With so much evidence, no rival is looked for."""
KNOWN_MARGIN, KNOWN_S, LEAP_SHARE = 1.3, 60.0, 0.3
"""For a minute after good evidence of a rate, one far from it must be sure: faint beats pass for half or double."""
RESUME_S = 15.0
"""A rate lost for less time than this, as to a twitch, comes back with the evidence that would have kept it."""
AGAIN_SHARE = 0.1
"""Any other faint rate must win two looks in a row, to within this share: one short window can be lucky."""
BAND_HZ = (0.6, 3.0)
SPECTRUM_S = 12.0
"""The `spectrum` method's band, which is the paper's, and its window."""
SPECTRUM_SHARE = 0.3
"""The paper's threshold, for which it gives no figure. The best of 200 noisy sensors seldom reaches this."""


class PulseSite(NamedTuple):
    weights: Floats
    evidence: Evidence


class PulseFollower:
    """Chooses again every two seconds."""

    def __init__(self, method: str) -> None:
        self._method = method
        self._choice: PulseSite | None = None
        self._due_s = self._stopped_s = -np.inf
        self._known = -np.inf, 0.0
        self._suspect_hz = 0.0

    @property
    def margin(self) -> float:
        """The evidence of a heartbeat, over what noise reaches. 0 without one."""
        return self._choice.evidence.margin if self._choice else 0.0

    @property
    def quality(self) -> float:
        return min(self.margin / SURE_MARGIN, 1.0)

    def moved(self) -> None:
        self._choice, self._suspect_hz = None, 0.0

    def due(self, time_s: float) -> bool:
        return time_s >= self._due_s

    def learn(self, still: MatWindow, breathing: BreathingPattern | None) -> LeadIn | None:
        """Look at the time since the last movement. Gives a lead-in when another sensor takes over."""
        self._due_s = float(still.times[-1]) + EVERY_S
        before, still = self._choice, still.last(float(still.times[-1]) - self._stopped_s)
        if still.seconds < LEAST_S or still.rate_hz < LEAST_RATE_HZ * 0.98:
            self._choice = None
        elif self._method == "spectrum":
            self._choice = _by_spectrum(still.last(SPECTRUM_S))
        else:
            self._choice = self._by_harmonics(still, breathing)
        if self._choice and self.margin >= KNOWN_MARGIN:
            self._known = float(still.times[-1]), self._choice.evidence.rate_hz
        if not self._choice or (before and _same_wave(before, self._choice)):
            return None
        return LeadIn("pulse", still.times, self.read(still))

    def read(self, window: MatWindow) -> Floats:
        """The wave over a window, of which the first seconds only settle the filters."""
        if not self._choice or window.rate_hz < LEAST_RATE_HZ / 2:
            return np.full(window.times.size, np.nan)
        return carried(window.values @ self._choice.weights, window.rate_hz, self._choice.evidence)

    def _by_harmonics(self, still: MatWindow, breathing: BreathingPattern | None) -> PulseSite | None:
        breathing_hz = breathing.frequency_hz if breathing else 0.0

        def scored(weights: Floats, before: Evidence | None = None) -> PulseSite:
            evidence = weigh(still.values @ weights, still.rate_hz, breathing_hz, before)
            known_s, known_hz = self._known
            leaps = still.times[-1] - known_s < KNOWN_S and abs(evidence.rate_hz / known_hz - 1) > LEAP_SHARE
            return PulseSite(
                weights, evidence._replace(margin=0.0) if leaps and evidence.margin < SURE_MARGIN else evidence
            )

        kept = scored(*self._choice) if self._choice else None
        if kept and kept.evidence.stopped:
            # Otherwise beats from before the stop could bring the rate back.
            self._stopped_s = float(still.times[-1]) - LATELY_S
            return None
        if kept and kept.evidence.margin >= SURE_MARGIN:
            return kept
        rival = max(map(scored, _candidates(still, breathing)), key=lambda choice: choice.evidence.margin)
        if kept and kept.evidence.margin >= max(KEEP_MARGIN, rival.evidence.margin / RIVAL_RATIO):
            return kept
        return rival if self._admits(rival.evidence, float(still.times[-1])) else None

    def _admits(self, evidence: Evidence, time_s: float) -> bool:
        again = abs(self._suspect_hz / evidence.rate_hz - 1) < AGAIN_SHARE
        self._suspect_hz = evidence.rate_hz if evidence.margin >= KEEP_MARGIN else 0.0
        resumed = time_s - self._known[0] < RESUME_S
        return evidence.margin >= (KEEP_MARGIN if resumed else 1 if again else KNOWN_MARGIN)


def _same_wave(one: PulseSite, other: PulseSite) -> bool:
    return one.evidence.by_envelope == other.evidence.by_envelope and np.array_equal(one.weights, other.weights)


def _candidates(still: MatWindow, breathing: BreathingPattern | None) -> list[Floats]:
    """The two ways in which the jolting patches move together most, and the strongest patch alone.

    The mixes are made deaf to the pattern of breathing, whose sharp turns would hide a beat or draw lines of their own.
    The stronger is also tried as it is, for a mat on which breath and beat press alike.
    None is picked for its rhythm, which among hundreds of patches would find lucky noise.
    """
    patches = still.values.shape[1]
    if patches == 1:
        return [np.ones(1)]
    lag = max(round(still.rate_hz / 10), 1)
    jolts = still.values[2 * lag :] - 2 * still.values[lag:-lag] + still.values[: -2 * lag]
    best = np.argsort((jolts**2).sum(axis=0))[-MIXED_PATCHES:]
    candidates = np.zeros((3, patches))
    sizes = jolts[:, best].std(axis=0) + np.finfo(float).eps
    even = jolts[:, best] / sizes
    mixes = np.linalg.eigh(even.T @ even)[1][:, -2:].T / sizes * np.median(sizes)
    candidates[:2, best] = mixes * np.where(mixes.sum(axis=1, keepdims=True) < 0, -1, 1)
    candidates[2, best[-1]] = 1
    if not breathing:
        return list(candidates)
    hears = breathing.shape / breathing.noise**2
    deaf = candidates[:2] - np.outer(candidates[:2] @ breathing.shape, hears / (hears @ breathing.shape))
    return [*deaf, *candidates[1:]]


def _by_spectrum(still: MatWindow) -> PulseSite | None:
    frequencies, amplitudes = amplitude_spectrum(detrend(still.values, 1).T, still.rate_hz)
    inside = (frequencies >= BAND_HZ[0]) & (frequencies <= BAND_HZ[1])
    band = amplitudes.T[inside] ** 2 * (np.ptp(still.values, axis=0) > 0)
    shares = band.max(axis=0) / (band.sum(axis=0) + np.finfo(float).tiny)
    best = int(shares.argmax())
    evidence = Evidence(float(shares[best] / SPECTRUM_SHARE), 0.0, by_envelope=False)
    return PulseSite((np.arange(shares.size) == best).astype(float), evidence) if evidence.margin >= 1 else None
