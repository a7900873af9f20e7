"""Fit the model of scored events: `python -m tests.validation.fit_events` rewrites events_model.json.

Refit it after the breath model, since a fall's edges depend on the tracker's states.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import msgspec

from sleepmon.config.load import load_profile
from sleepmon.scoring.events_model import WEIGHTS, EventModel
from sleepmon.scoring.scorer import Scorer
from tests.support.breathing import monitor
from tests.validation.figure import DATA
from tests.validation.recordings import names_in, read_recording
from tests.validation.regression import logistic_regression

CREDIT = "Fitted on the sleep-lab, Apnea-ECG and healthy nights that docs/accuracy.md credits."
TRUST = {"sleep-lab": 1.0, "apnea": 0.3, "healthy": 0.1}
"""How much a set's labels count. Apnea-ECG's are by the minute, and the healthy nights are only presumed clear."""
MISSED_COST = {"sleep-lab": 2.2}
"""A third of that set's events show no fall at all, so the rest are weighted up to keep the index from running low."""


class Example(NamedTuple):
    name: str
    features: dict
    is_event: bool


class Examiner:
    """Stands in for the model, and keeps each fall with its label."""

    def __init__(self, recording) -> None:
        self._recording, self.examples = recording, []
        self._events = [(a, b) for a, b, label in recording.labels if "pnea" in label]

    def log_odds(self, start_s, end_s, features):
        is_event = any(a < end_s and b > start_s for a, b in self._events)
        self.examples.append(Example(self._recording.name, features, is_event))
        return 1.0 if is_event else -1.0


def rescore(steps, model):
    """The events that a model finds in the steps of a monitored night."""
    profile = load_profile("waveform")
    scorer = Scorer(profile.scoring, profile.breathing, model)
    return [event for progress in steps for event in scorer.feed(progress)] + scorer.finish()


def examples_from(recording, steps) -> list[Example]:
    examiner = Examiner(recording)
    rescore(steps, examiner)
    return examiner.examples


def fit(examples: list[Example]) -> EventModel:
    kinds = [example.name.split("/")[0] for example in examples]
    truth = [example.is_event for example in examples]
    costs = [TRUST[kind] * (MISSED_COST.get(kind, 1) if event else 1) for kind, event in zip(kinds, truth, strict=True)]
    return EventModel(CREDIT, logistic_regression([example.features for example in examples], truth, costs))


def _read(data: Path, name: str) -> list[Example]:
    recording = read_recording(data, name)
    return examples_from(recording, monitor(recording.times, **recording.channels).steps)


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        model = fit(list(chain(*pool.map(partial(_read, DATA), names_in(DATA, *TRUST)))))
    WEIGHTS.write_bytes(msgspec.json.format(msgspec.json.encode(model), indent=2) + b"\n")
