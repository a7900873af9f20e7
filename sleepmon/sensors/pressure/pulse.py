"""Chooses the patch, or the mix of patches, that shows the heartbeat best, and gives its pulse wave.

After section 5.2 of Harada, "Body motion measurement with a pressure sensor distribution bed", which takes the sensor
whose strongest spectral peak has the largest share of the power in 0.6-3 Hz. That is the `spectrum` method. Harmonics
of breathing win that contest, so by default a candidate is scored by the harmonics of the heartbeat (see `heartbeat`),
and mixes of patches compete too. With either method the pulse tracker reads the rate, and an unsure rate expires.
"""

from typing import NamedTuple

import numpy as np

from sleepmon.core.samples import Floats, LeadIn
from sleepmon.dsp.causal import second_difference
from sleepmon.dsp.spectra import amplitude_spectrum
from sleepmon.dsp.trend import detrend
from sleepmon.sensors.pressure.heartbeat import RECENT_S, BeatEvidence, detect_heartbeat, pulse_wave
from sleepmon.sensors.pressure.history import MatWindow
from sleepmon.sensors.pressure.pattern import BreathingPattern

MIN_RATE_HZ = 8.0
"""At a lower frame rate, a beat's harmonics alias onto other rates."""
MIN_S = 10.0
"""A search needs this much stillness. Less holds too few beats to resolve their harmonics."""
EVERY_S = 2.0
MIXED_PATCHES = 24
"""Only this many patches, those with the most high-frequency power, are mixed. The rest would add noise."""
KEEP_MARGIN = 0.7
"""The site in use is kept down to this margin of evidence."""
RIVAL_RATIO = 1.3
"""Another site takes over with this many times its margin."""
SURE_MARGIN = 2.0
"""From this margin on, no other site is tried."""
KNOWN_MARGIN, KNOWN_S, JUMP_SHARE = 1.3, 60.0, 0.3
"""For a minute after a rate had this margin, one that differs by this share needs `SURE_MARGIN`. Faint beats can pass
for half or double their rate."""
RESUME_S = 15.0
"""A rate lost for less time than this, as in a twitch, comes back with `KEEP_MARGIN`."""
AGAIN_SHARE = 0.1
"""Any other faint rate must win two searches in a row, to within this share, as one window can pass by chance."""
BAND_HZ = (0.6, 3.0)
SPECTRUM_S = 12.0
"""The `spectrum` method's band, which is the paper's, and its window."""
SPECTRUM_SHARE = 0.3
"""The paper gives no figure for its threshold. The best of 200 noisy sensors seldom reaches this one."""


class PulseSite(NamedTuple):
    """The weight of each patch in a candidate signal, and the evidence of a heartbeat in it."""

    weights: Floats
    evidence: BeatEvidence


class MatPulse:
    """Chooses the site again every two seconds, with hysteresis."""

    def __init__(self, method: str) -> None:
        self._method = method
        self._choice: PulseSite | None = None
        self._due_s = self._stopped_s = -np.inf
        self._known = -np.inf, 0.0
        self._candidate_hz = 0.0

    @property
    def margin(self) -> float:
        """The evidence of a heartbeat over the threshold that noise reaches, or 0 without a heartbeat."""
        return self._choice.evidence.margin if self._choice else 0.0

    @property
    def quality(self) -> float:
        return min(self.margin / SURE_MARGIN, 1.0)

    def moved(self) -> None:
        self._choice, self._candidate_hz = None, 0.0

    def due(self, time_s: float) -> bool:
        return time_s >= self._due_s

    def learn(self, still: MatWindow, breathing: BreathingPattern | None) -> LeadIn | None:
        """Search the time since the last movement. It gives a lead-in when another site takes over."""
        self._due_s = float(still.times[-1]) + EVERY_S
        before, still = self._choice, still.last(float(still.times[-1]) - self._stopped_s)
        if still.seconds < MIN_S or still.rate_hz < MIN_RATE_HZ * 0.98:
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
        """The pulse wave over a window. The first seconds hold the filters' transient."""
        if not self._choice or window.rate_hz < MIN_RATE_HZ / 2:
            return np.full(window.times.size, np.nan)
        return pulse_wave(window.values @ self._choice.weights, window.rate_hz, self._choice.evidence)

    def _by_harmonics(self, still: MatWindow, breathing: BreathingPattern | None) -> PulseSite | None:
        breathing_hz = breathing.frequency_hz if breathing else 0.0

        def scored(weights: Floats, before: BeatEvidence | None = None) -> PulseSite:
            evidence = detect_heartbeat(still.values @ weights, still.rate_hz, breathing_hz, before)
            known_s, known_hz = self._known
            jumps = still.times[-1] - known_s < KNOWN_S and abs(evidence.rate_hz / known_hz - 1) > JUMP_SHARE
            return PulseSite(
                weights, evidence._replace(margin=0.0) if jumps and evidence.margin < SURE_MARGIN else evidence
            )

        kept = scored(*self._choice) if self._choice else None
        if kept and kept.evidence.stopped:
            # Otherwise beats from before the stop could bring the rate back.
            self._stopped_s = float(still.times[-1]) - RECENT_S
            return None
        if kept and kept.evidence.margin >= SURE_MARGIN:
            return kept
        rival = max(map(scored, _candidates(still, breathing)), key=lambda choice: choice.evidence.margin)
        if kept and kept.evidence.margin >= max(KEEP_MARGIN, rival.evidence.margin / RIVAL_RATIO):
            return kept
        return rival if self._admits(rival.evidence, float(still.times[-1])) else None

    def _admits(self, evidence: BeatEvidence, time_s: float) -> bool:
        again = abs(self._candidate_hz / evidence.rate_hz - 1) < AGAIN_SHARE
        self._candidate_hz = evidence.rate_hz if evidence.margin >= KEEP_MARGIN else 0.0
        resumed = time_s - self._known[0] < RESUME_S
        return evidence.margin >= (KEEP_MARGIN if resumed else 1 if again else KNOWN_MARGIN)


def _same_wave(one: PulseSite, other: PulseSite) -> bool:
    return one.evidence.by_envelope == other.evidence.by_envelope and np.array_equal(one.weights, other.weights)


def _candidates(still: MatWindow, breathing: BreathingPattern | None) -> list[Floats]:
    """Weights to try: the two principal components of the high-frequency motion, and the strongest patch alone.

    The breathing pattern is projected out of the components, because its sharp turns would hide a beat or add harmonics
    of their own. The stronger is also tried as it is, for a mat on which breath and beat press alike. No candidate is
    picked for its periodicity, which among hundreds of patches would find noise.
    """
    patches = still.values.shape[1]
    if patches == 1:
        return [np.ones(1)]
    lag = max(round(still.rate_hz / 10), 1)
    accelerations = second_difference(still.values, lag)
    best = np.argsort((accelerations**2).sum(axis=0))[-MIXED_PATCHES:]
    candidates = np.zeros((3, patches))
    sizes = accelerations[:, best].std(axis=0) + np.finfo(float).eps
    standardised = accelerations[:, best] / sizes
    mixes = np.linalg.eigh(standardised.T @ standardised)[1][:, -2:].T / sizes * np.median(sizes)
    candidates[:2, best] = mixes * np.where(mixes.sum(axis=1, keepdims=True) < 0, -1, 1)
    candidates[2, best[-1]] = 1
    if not breathing:
        return list(candidates)
    reader = breathing.shape / breathing.noise**2
    without_breathing = candidates[:2] - np.outer(candidates[:2] @ breathing.shape, reader / (reader @ breathing.shape))
    return [*without_breathing, *candidates[1:]]


def _by_spectrum(still: MatWindow) -> PulseSite | None:
    frequencies, amplitudes = amplitude_spectrum(detrend(still.values, 1).T, still.rate_hz)
    inside = (frequencies >= BAND_HZ[0]) & (frequencies <= BAND_HZ[1])
    band = amplitudes.T[inside] ** 2 * (np.ptp(still.values, axis=0) > 0)
    shares = band.max(axis=0) / (band.sum(axis=0) + np.finfo(float).tiny)
    best = int(shares.argmax())
    evidence = BeatEvidence(float(shares[best] / SPECTRUM_SHARE), 0.0, by_envelope=False)
    return PulseSite((np.arange(shares.size) == best).astype(float), evidence) if evidence.margin >= 1 else None
