"""What the fitted classifiers of posture and of sleep share."""

import numpy as np

from sleepmon.core.samples import Floats


def softmax(scores: Floats) -> Floats:
    """Scores to probabilities, along the last axis."""
    odds = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)
