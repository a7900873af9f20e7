"""Fit the breath model: `python -m tests.validation.fit_respiration` rewrites its weights, in about ten minutes.

The tracker is run over real recordings, and over excerpts of them with a pause or a fault put in. Each candidate that
it asks about becomes an example. In the first round the truth answers. In later rounds the model so far answers, so
that it also learns from the situations that its own mistakes lead to (Ross, Gordon and Bagnell, "A reduction of
imitation learning and structured prediction to no-regret online learning").

It also writes held_out.json: a model for each fold of the people, fitted without them, for the published figures.
"""

import zlib
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from sleepmon.config.load import load_profile
from sleepmon.vitals.respiration.measures import Measures
from sleepmon.vitals.respiration.model import WEIGHTS, BreathModel, LogOdds, breath_features, rhythm_features, weighted
from sleepmon.vitals.respiration.tracker import BreathTracker
from tests.support.breathing import joined, sensed
from tests.validation.excerpts import excerpts
from tests.validation.figure import DATA
from tests.validation.recordings import ANNOTATED, PATIENTS, Recording, label_in_hindsight, names_in, read_recording
from tests.validation.regression import logistic_regression

CREDIT = "Fitted on the public recordings of breathing that docs/accuracy.md credits."
HELD_OUT = Path(__file__).with_name("held_out.json")
SETS = ("sleep-lab", "healthy", *ANNOTATED, "depth", "apnea", "cpap-nights")
EXCERPTS = {"healthy": 60, "breaths": 12, "marsh": 12, "preterm": 4, "cpap-nights": 4}
"""How many are made from each recording of a set, in each round."""
PART_S = 3600
"""Most of a night is plain breathing, so each round takes only this much of it, unless its apneas are scored."""
ROUNDS, FOLDS = 3, 3

# What a false breath costs, in missed breaths. It takes five of those in a row to raise an alarm.
START_COST = 40.0
"""Without a baseline, where it would show a rate that nothing supports."""
RHYTHM_COST = 11.0
"""Any other false rhythm."""
PAUSE_COST, MOVED_COST = 0.35, 0.15
"""In a made pause, at rest and after a turn. These are low because made pauses are far commoner than real ones."""
LOUD_COST = 2.5
"""In a made pause, for rough noise as large as half a breath, which could go on for ever, and for any
swing on a sensor whose noise is smooth."""
APNEA_COST = 12.0
"""In a scored apnea."""
SURE_COST = 35.0
"""In a made pause, where the breath would teach the baseline, show a rate and end an alarm."""


class Example(NamedTuple):
    person: str
    measures: Measures
    is_breath: bool
    in_pause: bool
    weight: float = 1.0

    @property
    def has_baseline(self) -> bool:
        return self.measures.size != 1

    @property
    def is_airflow(self) -> bool:
        return self.measures.effort > 0

    @property
    def is_regular(self) -> bool:
        return len(self.measures.periodicity) > 1 and min(self.measures.periodicity[:2]) > 0.6

    @property
    def is_hopeless(self) -> bool:
        """An uneven breath that is tiny or buried in noise. Asking for it would teach the model to ignore both."""
        buried = self.measures.smoothness < 2 and self.measures.source_hz > 3
        return self.is_breath and not self.is_regular and (buried or self.measures.size < 0.08)


class Examiner:
    """Stands in for the model, and keeps each question with its true answer."""

    def __init__(self, recording: Recording, model: BreathModel | None) -> None:
        self._recording, self._model, self.rows = recording, model, []
        self._misled = False
        self._pauses = np.array(sorted(recording.pauses)).ravel()
        self._tolerance_s = 0.4 if recording.kind == "preterm" else 0.9

    def judge(self, time_s, measures):
        in_pause, near = bool(self._pauses.searchsorted(time_s) % 2), self._near(self._recording.breaths, time_s)
        example = Example(self._recording.person, measures, near and not in_pause, in_pause)
        # A scored apnea may take in a full breath at either end. That is left out, as are the doubtful swings.
        unsure = (
            near and measures.deep_size > 0.9 if in_pause else not near and self._near(self._recording.doubtful, time_s)
        )
        if not unsure and not (self._misled and in_pause and example.has_baseline):
            self.rows.append((round(time_s), example))
        if not self._model:
            return LogOdds(9 if example.is_breath and example.is_regular else -9, *[9 if example.is_breath else -9] * 2)
        odds = self._model.judge(time_s, measures)
        # Once noise has taught the baseline it has the size of breathing, and must not be held against that size.
        taught = example.has_baseline and odds.sure > 0
        self._misled = in_pause and not example.is_airflow and (self._misled or taught)
        return odds

    def _near(self, times, time_s):
        return bool(times.searchsorted(time_s + self._tolerance_s) > times.searchsorted(time_s - self._tolerance_s))


def signals_of(recording: Recording) -> list:
    return sensed(load_profile("waveform"), recording.times, 20_000, **recording.channels)


def labelled(data: Path, name: str) -> Recording:
    """A recording with its breaths. Those that came without are labelled in hindsight."""
    recording = read_recording(data, name)
    if recording.kind in ANNOTATED:
        return recording
    stretches = signals_of(recording)
    times, volume = joined(stretches, "times"), joined(stretches, "breathing")
    known = np.isfinite(volume)
    breaths, doubtful = label_in_hindsight(times[known], volume[known], recording.kind in PATIENTS)
    if recording.kind == "sleep-lab":
        # Outside its scored events every swing is breathing, however shallow. In a hypopnea it may be called either.
        swings = np.union1d(breaths, doubtful)
        reduced = np.any(
            [(swings > a) & (swings < b) for a, b, label in recording.labels if label == "hypopnea"], axis=0
        )
        breaths, doubtful = swings[~reduced], swings[reduced]
    scored = recording.kind != "apnea"  # Those labels are by the minute.
    pauses = [(a + 2, b - 2) for a, b, label in recording.labels if scored and "apnea" in label and b - a > 4]
    return replace(recording, breaths=breaths, doubtful=doubtful, pauses=pauses)


def examples_from(data: Path, model: BreathModel | None, round_: int, name: str) -> list[Example]:
    whole, examples = labelled(data, name), []
    rng = np.random.default_rng([round_, zlib.crc32(name.encode())])
    for recording in (_part(whole, rng), *excerpts(whole, EXCERPTS.get(whole.kind, 0), rng)):
        examiner = Examiner(recording, model)
        tracker = BreathTracker(recording.settings, examiner, worn=recording.worn)
        for signals in signals_of(recording):
            tracker.feed(signals)
            tracker.advance(signals.times[-1])
        # A candidate in doubt is asked about several times, and should still count once.
        repeats = Counter(second for second, _ in examiner.rows)
        examples += [example._replace(weight=1 / repeats[second]) for second, example in examiner.rows]
    return examples


def _part(recording: Recording, rng) -> Recording:
    if recording.kind == "sleep-lab":
        return recording
    start_s = rng.uniform(0, max(recording.times[-1] - PART_S, 0))
    part = slice(*recording.times.searchsorted((start_s, start_s + PART_S)))
    channels = {name: values[part] for name, values in recording.channels.items()}
    return replace(recording, times=recording.times[part], channels=channels)


def fit(examples: list[Example]) -> BreathModel:
    def regression(some, features, pause_cost):
        costs = [e.weight * (pause_cost(e) if e.in_pause else 1) for e in some]
        return logistic_regression(features, [e.is_breath for e in some], costs, positive=True)

    # Uneven breaths cannot be told from smooth noise without a baseline, and obstructed efforts do have a rhythm.
    plain = [e for e in examples if (e.is_breath and e.is_regular) or (e.in_pause and not e.is_airflow)]
    features = [rhythm_features(e.measures) for e in plain]
    rhythm = regression(plain, features, lambda e: RHYTHM_COST if e.has_baseline else START_COST)
    with_baseline = [e for e in examples if e.has_baseline and not e.is_hopeless]
    features = [breath_features(e.measures, weighted(rhythm, rhythm_features(e.measures))) for e in with_baseline]
    likely = regression(with_baseline, features, _pause_cost)
    sure = regression(with_baseline, features, lambda e: APNEA_COST if e.is_airflow else SURE_COST)
    return BreathModel(CREDIT, rhythm, likely, sure)


def _pause_cost(example: Example) -> float:
    if example.is_airflow:
        return APNEA_COST
    measures = example.measures
    if measures.noise_is_smooth or (measures.size > 0.5 and measures.smoothness < 2):
        return LOUD_COST
    return MOVED_COST if measures.moved else PAUSE_COST


def gather(data: Path) -> list[Example]:
    """The examples of every round but the first, in which the truth's answers would give themselves away."""
    rounds = []
    with ProcessPoolExecutor() as pool:
        for round_ in range(ROUNDS):
            model = fit(list(chain(*rounds))) if rounds else None
            rounds.append(list(chain(*pool.map(partial(examples_from, data, model, round_), names_in(data, *SETS)))))
    return list(chain(*rounds[1:]))


def folds_of(people) -> list[list[str]]:
    """In order of name, so that each set is spread evenly over the folds."""
    people = sorted(set(people))
    return [people[fold::FOLDS] for fold in range(FOLDS)]


def held_out_model(person: str) -> BreathModel:
    folds = msgspec.json.decode(HELD_OUT.read_bytes(), type=list[tuple[list[str], BreathModel]])
    return next(model for people, model in folds if person in people)


def write(examples: list[Example]) -> None:
    WEIGHTS.write_bytes(msgspec.json.format(msgspec.json.encode(fit(examples)), indent=2) + b"\n")
    folds = [
        (fold, fit([e for e in examples if e.person not in fold])) for fold in folds_of(e.person for e in examples)
    ]
    HELD_OUT.write_bytes(b"[\n" + b",\n".join(map(msgspec.json.encode, folds)) + b"\n]\n")


if __name__ == "__main__":
    write(gather(DATA))
