"""Fit the breath model: `python -m tests.validation.fit_respiration` rewrites its weights.json, in a few minutes.

The tracker is run over real recordings, and over excerpts of them with a fault or a pause put in. Each candidate that
it asks about becomes an example. In the first round the truth answers. In later rounds the model so far answers, so
that it also learns from the situations that its own mistakes lead to (Ross, Gordon and Bagnell, "A reduction of
imitation learning and structured prediction to no-regret online learning", 2011).
"""

import os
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
from scipy.optimize import minimize
from scipy.special import expit

from sleepmon.profiles import load_profile
from sleepmon.vitals.respiration.model import WEIGHTS, BreathModel, LogOdds, breath_features, rhythm_features, weighted
from sleepmon.vitals.respiration.measures import Measures
from sleepmon.vitals.respiration.tracker import BreathTracker
from tests.support.breathing import joined, sensed
from tests.validation.excerpts import excerpts
from tests.validation.figure import DATA
from tests.validation.recordings import ANNOTATED, PATIENTS, Recording, label_in_hindsight, names_in, read_recording

CREDIT = "Fitted on the public recordings of breathing that docs/accuracy.md credits."
SETS = ("healthy", *ANNOTATED, "depth", *PATIENTS)
EXCERPTS = {"healthy": 70, "breaths": 14, "marsh": 14, "preterm": 4, "cpap-nights": 5}
"""How many are made from each recording of a set."""
PART_S = 5400
ROUNDS = 3
PAUSE_COST = {"rhythm": 30.0, "breath": 3.0}
"""A breath found in a pause costs this many missed ones: one hides an arrest, but it takes five to raise an alarm."""
APNEA_COST = 8.0
"""The same in a scored apnea. Real apneas are few beside the made pauses, and must not be outweighed."""
START_COST = 150.0
"""The same without a baseline, where it would show a rate that nothing supports."""
MOVED_SHARE = 0.3
RIPPLE_COST = 1.0
"""The same for a notch or a ripple between two breaths, which spoils the rate."""


class Example(NamedTuple):
    person: str
    measures: Measures
    is_breath: bool
    in_pause: bool
    weight: float = 1.0


class Examiner:
    """Stands in for the model, and keeps each question with its true answer."""

    def __init__(self, recording: Recording, model: BreathModel | None) -> None:
        self._recording, self._model, self.rows = recording, model, []
        self._pauses = np.array(sorted(recording.pauses)).ravel()
        self._tolerance_s = 0.4 if recording.kind == "preterm" else 0.9

    def judge(self, time_s, measures):
        in_pause = bool(self._pauses.searchsorted(time_s) % 2)
        is_breath = self._near(self._recording.breaths, time_s)
        # A scored apnea may take in a plain breath at either end. Such a candidate is left out.
        if is_breath != in_pause or not (in_pause or self._near(self._recording.doubtful, time_s)):
            self.rows.append((round(time_s), Example(self._recording.person, measures, is_breath, in_pause)))
        is_breath &= not in_pause
        if self._model:
            return self._model.judge(time_s, measures)
        return LogOdds(*(9 if right else -9 for right in (is_breath and _is_regular(measures), is_breath)))

    def _near(self, times, time_s):
        return times.searchsorted(time_s + self._tolerance_s) > times.searchsorted(time_s - self._tolerance_s)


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
    scored = recording.kind != "apnea"  # Those labels are by the minute.
    pauses = [(a + 2, b - 2) for a, b, label in recording.labels if scored and "apnea" in label and b - a > 4]
    return replace(recording, breaths=breaths, doubtful=doubtful, pauses=pauses)


def examples_from(data: Path, model: BreathModel | None, round_: int, name: str) -> list[Example]:
    whole, examples = labelled(data, name), []
    rng = np.random.default_rng([round_, zlib.crc32(name.encode())])
    for recording in (_part(whole, rng), *excerpts(whole, EXCERPTS.get(whole.kind, 0), rng)):
        examiner = Examiner(recording, model)
        tracker = BreathTracker(recording.settings, examiner)
        for signals in signals_of(recording):
            tracker.feed(signals)
            tracker.advance(signals.times[-1])
        # A candidate in doubt is asked about several times, and should still count once.
        repeats = Counter(second for second, _ in examiner.rows)
        examples += [example._replace(weight=1 / repeats[second]) for second, example in examiner.rows]
    return examples


def _part(recording: Recording, rng) -> Recording:
    """Most of a night is plain breathing, so each round takes only a part of it."""
    seconds = PART_S * (3 if recording.kind == "sleep-lab" else 1)
    start_s = rng.uniform(0, max(recording.times[-1] - seconds, 0))
    part = slice(*recording.times.searchsorted((start_s, start_s + seconds)))
    return replace(recording, times=recording.times[part], channels={n: v[part] for n, v in recording.channels.items()})


def fit(examples: list[Example]) -> BreathModel:
    # An obstructed effort has a rhythm, so scored apneas say nothing against one.
    clear = [e for e in examples if (e.is_breath and _is_regular(e.measures)) or (e.in_pause and not _is_airflow(e))]
    rhythm = _regression(clear, [rhythm_features(e.measures) for e in clear], PAUSE_COST["rhythm"])
    known = [e for e in examples if e.measures.size != 1 and not (e.is_breath and _is_hopeless(e.measures))]
    features = [breath_features(e.measures, weighted(rhythm, rhythm_features(e.measures))) for e in known]
    return BreathModel(CREDIT, rhythm, _regression(known, features, PAUSE_COST["breath"]))


def _is_regular(measures: Measures) -> bool:
    """Uneven breaths cannot be told from smooth noise without a baseline, so `rhythm` is not asked to."""
    return len(measures.periodicity) > 1 and min(measures.periodicity[:2]) > 0.6


def _is_hopeless(measures: Measures) -> bool:
    """Nor can an uneven breath that is tiny or buried in noise. Asking for it would teach the model to ignore both."""
    return (measures.size < 0.12 or (measures.smoothness < 2 and measures.source_hz > 3)) and not _is_regular(measures)


def _is_airflow(example: Example) -> bool:
    return example.measures.effort > 0


def _regression(examples: list[Example], features: list[dict], pause_cost: float) -> dict[str, float]:
    """No weight but the bias may be negative, so more evidence of breathing never counts against it."""
    x, y = np.array([list(each.values()) for each in features]), np.array([e.is_breath for e in examples])
    cost = np.array([e.weight * (pause_cost if e.in_pause else 1 if e.is_breath else RIPPLE_COST) for e in examples])
    cost *= [APNEA_COST / pause_cost if e.in_pause and _is_airflow(e) else 1 for e in examples]
    cost *= [START_COST / pause_cost if e.in_pause and e.measures.size == 1 else 1 for e in examples]
    cost *= [MOVED_SHARE if e.in_pause and e.measures.moved and 1 != e.measures.size and not _is_airflow(e) else 1 for e in examples]
    centre, scale = x[:, 1:].mean(axis=0), x[:, 1:].std(axis=0) + 1e-3
    x[:, 1:] = (x[:, 1:] - centre) / scale

    def loss(w):
        z = x @ w
        return cost @ (np.logaddexp(0, z) - y * z) / cost.sum(), cost * (expit(z) - y) @ x / cost.sum()

    bounds = [(None, None), *[(0, None)] * centre.size]
    bias, *slopes = minimize(loss, np.zeros(len(bounds)), jac=True, bounds=bounds, tol=1e-10).x
    weights = [bias - slopes / scale @ centre, *(slopes / scale)]
    return {name: round(float(weight), 3) for name, weight in zip(features[0], weights, strict=True)}


def gather(data: Path) -> list[Example]:
    """The examples of every round."""
    examples, model = [], None
    with ProcessPoolExecutor() as pool:
        for round_ in range(ROUNDS):
            model = fit(examples) if examples else None
            examples += chain(*pool.map(partial(examples_from, data, model, round_), names_in(data, *SETS)))
    return examples


if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    WEIGHTS.write_bytes(msgspec.json.format(msgspec.json.encode(fit(gather(DATA))), indent=2) + b"\n")
