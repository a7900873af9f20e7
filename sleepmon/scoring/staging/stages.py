"""Wake, light, deep and REM sleep from heartbeats.

Sato, Katoh, Kishino and Fukui, "Estimation of sleep rhythm using the infrared images of facial area", find the rate
higher and less even in lighter sleep, and stop before a classifier. This one is fitted by
tests/validation/fit_staging.py.
"""

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.dsp.filters import smooth
from sleepmon.scoring.staging.heart import Heart
from sleepmon.scoring.staging.measures import LEVELS
from sleepmon.scoring.staging.model import SoftmaxModel

STAGES = ("wake", "light", "deep", "rem")
WIDTHS = (1, 7, 25)
"""Each measure is taken over the epoch, and over about two and six minutes round it."""
TREND_EPOCHS = 121
"""The rate differs more between people than between stages, so it is taken against the surrounding half hour."""
SHAPES = ("repeat", "evenness", "skew")
"""Measures whose names end so have no scale, and mean the same for every heart."""
STEADY_EPOCHS = 5
"""The probabilities are smoothed over this many, since a stage lasts minutes."""


def stage_features(heart: Heart) -> dict[str, Floats]:
    """Each measure as its rank within the night, since the size of a swing depends on the person and the sensor."""
    known, features = heart.known, {}
    trend = smooth(heart.measures["mean"], TREND_EPOCHS // 2, known)
    for name, values in heart.measures.items():
        for width in WIDTHS:
            smoothed = smooth(values, width // 2, known)
            features[f"{name}/{width}/rank"] = np.searchsorted(np.sort(smoothed[known]), smoothed) / known.sum()
            if name in LEVELS or name.endswith(SHAPES):
                features[f"{name}/{width}"] = smoothed - trend if name in LEVELS else smoothed
    return features


def stage_probabilities(heart: Heart, model: SoftmaxModel) -> Floats:
    """A row an epoch and a column for each of `STAGES`. Only the rows that `heart` knows mean anything."""
    probabilities = model.probabilities(stage_features(heart))
    return np.column_stack([smooth(column, STEADY_EPOCHS // 2, heart.known) for column in probabilities.T])


def likeliest(probabilities: Floats) -> list[str]:
    """Light and deep sleep are one kind, non-REM, so they stand together against wake and REM."""
    wake, light, deep, rem = probabilities.T
    non_rem = np.where(deep > light, "deep", "light")
    return np.where(light + deep >= np.maximum(wake, rem), non_rem, np.where(wake >= rem, "wake", "rem")).tolist()
