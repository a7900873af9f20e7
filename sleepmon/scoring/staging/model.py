"""A fitted multinomial logistic regression, kept as JSON beside this file."""

from functools import cache
from pathlib import Path

import msgspec
import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.dsp.probability import softmax

LIMIT = 3.0
"""Features are clipped at this many standard deviations, so that one unlike any in the fitting cannot decide alone."""


class Term(msgspec.Struct, frozen=True, array_like=True):
    """One feature: its mean and standard deviation where it was fitted, and its weight for each class."""

    mean: float
    deviation: float
    weights: list[float]


class SoftmaxModel(msgspec.Struct, frozen=True):
    credit: str
    classes: list[str]
    bias: list[float]
    terms: dict[str, Term]

    def probabilities(self, features: dict[str, Floats]) -> Floats:
        """A row an epoch and a column a class."""
        terms = self.terms.values()
        values = np.column_stack([features[name] for name in self.terms])
        scaled = standardise(values, np.array([t.mean for t in terms]), np.array([t.deviation for t in terms]))
        return softmax(scaled @ np.array([term.weights for term in terms]) + self.bias)


def standardise(values: Floats, mean: Floats, deviation: Floats) -> Floats:
    return np.clip((values - mean) / deviation, -LIMIT, LIMIT)


def model_path(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.json")


@cache
def load_model(name: str) -> SoftmaxModel:
    return msgspec.json.decode(model_path(name).read_bytes(), type=SoftmaxModel)
