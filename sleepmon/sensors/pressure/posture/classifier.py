"""A small neural network that gives the probability of each posture from a map's features.

tests/validation/fit_posture.py fitted its weights to simulated bodies and to the pressure maps of Pouyan et al. 2017
(PhysioNet, ODC-By) and of PoPu, Fonseca et al. 2023 (CC0).
"""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.dsp.probability import softmax
from sleepmon.sensors.pressure.posture.features import features_of

WEIGHTS = files(__package__) / "weights.npz"
MIRRORED = [0, 1, 3, 2]
"""The index of the mirror image of each of `POSTURES`."""


class Network(NamedTuple):
    """One hidden layer of rectified units."""

    hidden: Floats
    hidden_bias: Floats
    output: Floats
    output_bias: Floats

    def activity(self, features: Floats) -> Floats:
        return np.maximum(features @ self.hidden + self.hidden_bias, 0)

    def probabilities(self, normalised: Floats, cell_m: tuple[float, float]) -> Floats:
        """The probability of each of `POSTURES`. The map and its mirror image vote, so neither side is favoured."""
        features = np.array([features_of(normalised, cell_m), features_of(normalised[:, ::-1], cell_m)])
        plain, mirrored = self.activity(features) @ self.output + self.output_bias
        return softmax((plain + mirrored[MIRRORED]) / 2)


@cache
def fitted() -> Network:
    """The network that ships with the package."""
    with WEIGHTS.open("rb") as file, np.load(file) as saved:
        return Network(*(saved[name].astype(float) for name in Network._fields))
