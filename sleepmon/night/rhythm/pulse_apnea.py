"""Spells of repeated apneas, suspected from the cyclic rise and fall of the heart rate.

Itoh, Maeda, Mizutani and Wakatsuki, "Study on Non-contact Pulse Rate Measurement for Breathing Estimation during
Sleeping", see the rate jump as breathing resumes, and leave the rule for later. One held breath cannot be told from a
sigh or a turn, so this finds the repetition instead. It is fitted by tests/validation/fit_rhythm.py.
"""

from sleepmon.model import Event
from sleepmon.night.rhythm.heart import Heart
from sleepmon.night.rhythm.measures import EPOCH_S, LEVELS, smooth
from sleepmon.night.rhythm.model import Model
from sleepmon.night.runs import spans
from sleepmon.night.timeline import Flags
from sleepmon.samples import Floats

WIDTHS = (3, 11, 41)
"""Each measure is taken over about one, three and ten minutes."""
STEADY_EPOCHS = 11
LEAST_EPOCHS = 2
"""Less than a minute cannot hold a cycle."""


def apnea_features(heart: Heart) -> dict[str, Floats]:
    """Every measure but the level of the rate, which would tell people apart and not apneas."""
    swings = {name: values for name, values in heart.measures.items() if name not in LEVELS}
    return {f"{name}/{w}": smooth(values, w, heart.known) for name, values in swings.items() for w in WIDTHS}


def find_pulse_apneas(heart: Heart, watched: Flags, model: Model) -> list[Event]:
    """`watched` marks the epochs that may be scored. A spell goes on through a few missed beats."""
    chance = smooth(model.chances(apnea_features(heart))[:, 1], STEADY_EPOCHS, heart.known)
    return [
        Event(float(start * EPOCH_S), float((end - start) * EPOCH_S), "pulse_apnea")
        for start, end in spans((chance > 0.5) & watched)
        if end - start >= LEAST_EPOCHS
    ]
