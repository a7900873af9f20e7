"""Spells of repeated apneas, suspected from the cyclic rise and fall of the heart rate.

Itoh, Maeda, Mizutani and Wakatsuki, "Study on Non-contact Pulse Rate Measurement for Breathing Estimation during
Sleeping", see the rate jump as breathing resumes, and leave the rule for later. One held breath cannot be told from a
sigh or a turn, so this finds the repetition instead. It is fitted by tests/validation/fit_staging.py.
"""

import numpy as np

from sleepmon.core.model import Event
from sleepmon.core.samples import Floats
from sleepmon.dsp.filters import smooth
from sleepmon.dsp.runs import spans
from sleepmon.scoring.staging.heart import Heart
from sleepmon.scoring.staging.measures import EPOCH_S, LEVELS
from sleepmon.scoring.staging.model import SoftmaxModel
from sleepmon.scoring.timeline import Flags

WIDTHS = (3, 11, 41)
"""Each measure is taken over about one, three and ten minutes."""
STEADY_EPOCHS = 11
"""The probability is smoothed over this many, since apneas come in spells of minutes."""
MIN_KNOWN = 0.3
"""A spell goes on through missed beats, while this share of the epochs round about have a rate."""
MIN_S = 60
"""Less than a minute cannot hold a cycle."""


def apnea_features(heart: Heart) -> dict[str, Floats]:
    """Every measure but the level of the rate, which would tell people apart and not apneas."""
    swings = {name: values for name, values in heart.measures.items() if name not in LEVELS}
    return {f"{name}/{w}": smooth(values, w // 2, heart.known) for name, values in swings.items() for w in WIDTHS}


def find_pulse_apneas(heart: Heart, model: SoftmaxModel, in_bed: Flags | bool = True) -> list[Event]:
    """`in_bed` marks the epochs that may be scored."""
    watched = in_bed & (smooth(heart.known.astype(np.float64), STEADY_EPOCHS // 2) > MIN_KNOWN)
    probability = smooth(model.probabilities(apnea_features(heart))[:, 1], STEADY_EPOCHS // 2, heart.known)
    seconds = np.arange(probability.size * EPOCH_S) + 0.5
    likely = np.interp(seconds, seconds[EPOCH_S // 2 :: EPOCH_S], probability) > 0.5
    found = spans(likely & np.repeat(watched, EPOCH_S))
    return [Event(float(start), float(end - start), "pulse_apnea") for start, end in found if end - start >= MIN_S]
