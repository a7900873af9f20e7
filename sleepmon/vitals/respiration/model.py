"""The fitted model: three logistic regressions on the measures of a breath candidate.

`rhythm` asks whether the wave is breathing on its own evidence, whatever its size. `likely` and `sure` add the size
against the sleeper's baseline, and differ only in what a false breath costs them. tests/validation/fit_respiration.py
fits the weights. Every feature rises with the evidence for breathing, and is bounded so that an extreme value cannot
decide alone.
"""

from functools import cache
from math import log
from operator import mul
from pathlib import Path
from typing import NamedTuple

import msgspec

from sleepmon.vitals.respiration.measures import Measures

WEIGHTS = Path(__file__).with_name("weights.json")
REPEATS = 0.7
"""The concordance from which a cycle plainly repeats the one before."""


class LogOdds(NamedTuple):
    rhythm: float
    likely: float
    sure: float


class BreathModel(msgspec.Struct, frozen=True):
    """Each regression's weights, by the name of the feature."""

    credit: str
    rhythm: dict[str, float]
    likely: dict[str, float]
    sure: dict[str, float]

    def judge(self, time_s: float, measures: Measures) -> LogOdds:
        """The time is for the fitting script's stand-in, which looks up the truth."""
        rhythm = weighted(self.rhythm, rhythm_features(measures))
        features = breath_features(measures, rhythm)
        return LogOdds(rhythm, weighted(self.likely, features), weighted(self.sure, features))


@cache
def load_model() -> BreathModel:
    return msgspec.json.decode(WEIGHTS.read_bytes(), type=BreathModel)


def weighted(weights: dict[str, float], features: dict[str, float]) -> float:
    return sum(map(mul, map(weights.__getitem__, features), features.values()))


def rhythm_features(m: Measures) -> dict[str, float]:
    unbroken, cycles = 1.0, []
    for concordance in m.periodicity:
        # A cycle counts only as far as every later one repeated too, so breaths before a pause lend it nothing.
        unbroken *= _ramp(concordance, 0, REPEATS)
        cycles.append(-unbroken * log(1.03 - concordance))
    steadiness = _ramp(m.steadiness, 0.2, REPEATS) * _ramp(m.periodicity[0], 0, REPEATS)
    return {
        "bias": 1.0,
        "snr": _log(m.snr, 0.2, 3),
        "smoothness": _log(m.smoothness, 0.3, 40),
        "not_the_heart": -_ramp(m.cardiac, 1, 2),
        "last_cycle": cycles[0],
        "recent_cycles": sum(cycles[1:3]),
        "earlier_cycles": sum(cycles[3:]),
        "steadiness": steadiness,
        # For white noise the first ratio is 2, and it is less for noise that could drift like a breath.
        "over_white_noise": _ramp(m.snr / m.smoothness, 1.4, 1.8) * _ramp(m.snr, 0.7, 1.3) * steadiness,
    }


def breath_features(m: Measures, rhythm: float) -> dict[str, float]:
    """`rhythm` is the first regression's log-odds. The last four features are for airflow with a belt beside it."""
    size, clear_rhythm = _log(m.returning_size / 0.7, 0.04, 1), _ramp(rhythm, 1, 6)
    return {
        "bias": 1.0,
        "rhythm": min(max(rhythm, -9), 6),
        "clear_rhythm": clear_rhythm,
        "over_noise": _log(m.over_noise / 16, 0.1, 1),
        "size": size,
        "size_at_rest": size * (not m.moved),
        # On the body a clear rhythm is no noise, so a belt that has slipped is believed. A room has rhythms of its own.
        "size_in_smooth_noise": size * m.noise_is_smooth * (1 - clear_rhythm * m.worn),
        "size_of_airflow": (airflow := _log(m.deep_size / 0.25, 0.1, 1) * (m.effort > 0)),
        # Effort against a closed airway has a rhythm too, and leaves a trace of it in the airflow.
        "unobstructed": airflow * _ramp(rhythm, -6, 2),
        "effort": _log(m.effort_size / 0.6, 0.2, 1) * _ramp(m.deep_size, 0.9, 0.45),
        "no_apnea_run": -_ramp(m.pauses, 1, 4) * _ramp(m.deep_size, 1.5, 0.8) * _ramp(m.effort_size, 1, 0.5),
    }


def _ramp(value: float, zero: float, one: float) -> float:
    """A straight line from 0 at one value to 1 at the other, and level beyond them."""
    share = (value - zero) / (one - zero)
    return 0.0 if share < 0 else 1.0 if share > 1 else share


def _log(value: float, low: float, high: float) -> float:
    return log(low if value < low else high if value > high else value)
