"""The fitted model: two logistic regressions on the measures of a breath candidate.

`rhythm` asks whether the wave is breathing on its own evidence, whatever its size. `breath` asks whether the candidate
is a breath of a sleeper whose baseline is known. tests/validation/fit_respiration.py fits the weights. Every feature
rises with the evidence for breathing, and is bounded so that an extreme value cannot decide alone.
"""

from functools import cache
from math import log
from pathlib import Path
from typing import NamedTuple

import msgspec

from sleepmon.vitals.respiration.measures import Measures

WEIGHTS = Path(__file__).with_name("weights.json")
EXPECTED_S = 30.0
"""After this long without a sure breath, the odds are divided by the further chances that noise has had."""
REPEATS = 0.7
"""The concordance from which a cycle plainly repeats the one before."""


class LogOdds(NamedTuple):
    rhythm: float
    breath: float


class BreathModel(msgspec.Struct, frozen=True):
    """Each regression's weights, by the name of the feature."""

    credit: str
    rhythm: dict[str, float]
    breath: dict[str, float]

    def judge(self, time_s: float, measures: Measures) -> LogOdds:
        """The time is for the fitting script's stand-in, which looks up the truth."""
        rhythm = weighted(self.rhythm, rhythm_features(measures))
        breath = weighted(self.breath, breath_features(measures, rhythm))
        chances = _log(measures.waited_s / EXPECTED_S, 1, 20)
        # However many chances it has, noise seldom gives a full breath or a clear rhythm.
        doubtful = _ramp(rhythm, 4, 0) * _ramp(measures.size, 0.8, 0.3)
        return LogOdds(rhythm - chances, breath - 2 * chances * doubtful)


@cache
def load_model() -> BreathModel:
    return msgspec.json.decode(WEIGHTS.read_bytes(), type=BreathModel)


def weighted(weights: dict[str, float], features: dict[str, float]) -> float:
    return sum([weights[name] * value for name, value in features.items()])


def rhythm_features(m: Measures) -> dict[str, float]:
    # Spikes and the heartbeat repeat themselves perfectly, so their periodicity is no evidence.
    unbroken, evidence = _ramp(m.breadth, 0.2, 0.7) * _ramp(m.cardiac, 2, 1), []
    steadiness = unbroken * _ramp(m.steadiness, 0.2, REPEATS) * _ramp(m.periodicity[0], 0, REPEATS)
    for concordance in m.periodicity:
        # A cycle counts only as far as every later one repeated too, so breaths before a pause lend it nothing.
        unbroken *= _ramp(concordance, 0, REPEATS)
        evidence.append(-unbroken * log(1.03 - concordance))
    return {
        "bias": 1.0,
        "snr": _log(m.snr, 0.2, 3),
        "smoothness": _log(m.smoothness, 0.3, 40),
        "last_cycle": evidence[0],
        "recent_cycles": sum(evidence[1:3]),
        "earlier_cycles": sum(evidence[3:]),
        "steadiness": steadiness,
        # For white noise the first ratio is 2, and it is less for noise that could drift like a breath.
        "over_white_noise": _ramp(m.snr / m.smoothness, 1.4, 1.8) * _ramp(m.snr, 0.7, 1.3) * steadiness,
    }


def breath_features(m: Measures, rhythm: float) -> dict[str, float]:
    """`rhythm` is the first regression's log-odds. The last three features are for airflow with a belt beside it."""
    size, noise_known, airflow = m.returning_size, _ramp(m.source_hz, 1.5, 3.5), float(m.effort > 0)
    return {
        "bias": 1.0,
        "rhythm": min(max(rhythm, -9), 6),
        "over_noise": _log(m.smoothness * m.source_hz**0.5 / 16, 0.1, 1) * _ramp(rhythm, 1, -4) * noise_known,
        "breadth": _ramp(m.breadth, 0, 0.8),
        "size": _log(size / 0.7, 0.03, 1),
        "large_size": _log(size, 0.25, 0.7),
        "size_at_rest": _log(size / 0.7, 0.03, 1) * (not m.moved),
        "size_of_airflow": _log(m.deep_size / 0.25, 0.1, 1) * airflow,
        "effort": _log(m.effort_size / 0.6, 0.2, 1) * _ramp(m.deep_size, 0.9, 0.45),
        "no_apnea_run": -_ramp(m.pauses, 1, 4) * _ramp(m.deep_size, 1.5, 0.8) * _ramp(m.effort_size, 1, 0.5),
    }


def _ramp(value: float, zero: float, one: float) -> float:
    """A straight line from 0 at one value to 1 at the other, and level beyond them."""
    share = (value - zero) / (one - zero)
    return 0.0 if share < 0 else 1.0 if share > 1 else share


def _log(value: float, low: float, high: float) -> float:
    return log(low if value < low else high if value > high else value)
