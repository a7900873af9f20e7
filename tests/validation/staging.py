"""Stages and apneas from heartbeats. Each person is judged by a model that was fitted on the others alone.

The features and the penalties were chosen by this same cross-validation, which flatters it a little.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from sleepmon.core.model import Event
from sleepmon.reports.compare.agreement import epoch_agreement, overlapped, stage_agreement
from sleepmon.scoring.staging.heart import measure_heart
from sleepmon.scoring.staging.measures import EPOCH_S
from sleepmon.scoring.staging.model import SoftmaxModel
from sleepmon.scoring.staging.pulse_apnea import find_pulse_apneas
from sleepmon.scoring.staging.stages import STAGES, likeliest, stage_probabilities
from tests.validation.figure import Figure
from tests.validation.fit_staging import Record, fit_apnea, fit_stages, left_out, read_records

SATO = ("mean", "deviation")
ITOH = ("deviation", "band_0.15")
JITTER_S = 0.02
"""Beats from a camera or a mat are timed about this well, and those of an ECG far better."""
JITTERED = f"with {1000 * JITTER_S:.0f} ms of noise added to the beat times"

Judged = Iterable[tuple[Record, SoftmaxModel]]


def figures(data: Path) -> Iterator[Figure]:
    yield from stage_figures(read_records(data / "beats-stages"))
    yield from apnea_figures(read_records(data / "beats-apnea"))


def stages(judged: Judged) -> tuple[np.ndarray, np.ndarray]:
    """Our stages and the experts'. An epoch that we leave empty counts as wrong."""
    truth, guess = [], []
    for record, model in judged:
        found = np.where(record.heart.known, likeliest(stage_probabilities(record.heart, model)), "unknown")
        truth += record.labels[record.labels != ""].tolist()
        guess += found[record.labels != ""].tolist()
    return np.array(guess), np.array(truth)


def three_stage_kappa(judged: Judged) -> float:
    return stage_agreement(*(np.where(labels == "deep", "light", labels) for labels in stages(judged)))["kappa"]


def minutes(judged: Judged) -> tuple[np.ndarray, np.ndarray]:
    """Whether an event covers the middle of each minute, and whether the experts saw apnea in it."""
    truth, guess = [], []
    for record, model in judged:
        epochs = np.flatnonzero(record.labels[::2] != "") * 2
        truth += (record.labels[epochs] == "apnea").tolist()
        middles = [Event((epoch + 1) * EPOCH_S, 0, "") for epoch in epochs]
        guess += overlapped(middles, find_pulse_apneas(record.heart, model))
    return np.array(guess), np.array(truth)


def minutes_right(judged: Judged) -> float:
    return float(np.mean(np.equal(*minutes(judged))))


def jittered(judged: Judged) -> Judged:
    rng = np.random.default_rng(0)
    for record, model in judged:
        beats = np.sort(record.beats + rng.normal(0, JITTER_S, record.beats.size))
        yield record._replace(heart=measure_heart(beats, record.labels.size)), model


def stage_figures(records: list[Record]) -> Iterator[Figure]:
    judged, name = list(left_out(records, fit_stages)), "MIT-BIH beats, unseen people"
    three = f"{name}: wake, non-REM and REM"
    yield Figure(three, three_stage_kappa(judged), "kappa", "real")
    sato = three_stage_kappa(left_out(records, fit_stages, SATO))
    yield Figure(f"{three}, from Sato's mean and deviation alone", sato, "kappa", "real")
    yield Figure(f"{three}, {JITTERED}", three_stage_kappa(jittered(judged)), "kappa", "real")
    guess, truth = stages(judged)
    yield Figure(f"{name}: all four stages", stage_agreement(guess, truth)["kappa"], "kappa", "real")
    for stage in STAGES:
        found = epoch_agreement(guess == stage, truth == stage)["sensitivity"]
        yield Figure(f"{name}: {stage} epochs found", found, "share", "real")


def apnea_figures(records: list[Record]) -> Iterator[Figure]:
    judged, name = list(left_out(records, fit_apnea)), "Apnea-ECG beats, unseen people"
    right = f"{name}: minutes right"
    yield Figure(right, minutes_right(judged), "share", "real")
    itoh = minutes_right(left_out(records, fit_apnea, ITOH))
    yield Figure(f"{right}, from Itoh's deviation and breathing band alone", itoh, "share", "real")
    yield Figure(f"{right}, {JITTERED}", minutes_right(jittered(judged)), "share", "real")
    agreement = epoch_agreement(*minutes(judged))
    yield Figure(f"{name}: apnea minutes found", agreement["sensitivity"], "share", "real")
    yield Figure(f"{name}: normal minutes left alone", agreement["specificity"], "share", "real")
