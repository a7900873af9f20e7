"""Apneas and hypopneas from belts and airflow, against experts' and a CPAP machine's labels.

The depths and the baseline were chosen on these same nights, so the figures are not those of unseen people.
"""

import csv
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

import numpy as np

from sleepmon.config.load import load_profile
from sleepmon.core.model import AHI_KINDS, Breath, Event
from sleepmon.pipeline.analysis import analyze_file
from sleepmon.recording.read import StoredNight
from sleepmon.reports.compare.agreement import event_agreement, kappa, overlapped
from sleepmon.reports.compare.annotations import read_annotations
from sleepmon.reports.compare.labels import from_labels
from sleepmon.reports.compare.reference import Reference
from sleepmon.scoring.settings import ScoringSettings
from tests.validation.figure import Figure

PAPER = {", Aoki's standard volume": 150, ", Aoki's standard volume taken from the whole night": None}
"""How many breaths each takes its mode from. These nights begin awake, which is hard on the first."""


def figures(data: Path) -> Iterator[Figure]:
    yield from belt_figures(data)
    yield from airflow_figures(data)


def analyze(path: Path) -> tuple[dict, list[Event], list[Breath]]:
    with TemporaryDirectory() as folder:
        summary, _ = analyze_file(load_profile("waveform"), path, Path(folder))
        night = StoredNight(Path(folder))
        return summary, [event for event in night.events() if event.kind in AHI_KINDS], night.breaths()


def read_labels(path: Path) -> Reference:
    return from_labels(read_annotations(path))


def paper_events(breaths: Sequence[Breath], first: int | None) -> list[Event]:
    """Ten seconds or more of reduced or stopped breathing, against the mode of the night's first breaths."""
    counts, edges = np.histogram(np.log([breath.volume for breath in breaths[:first]]), "auto")
    least = ScoringSettings().reduced_depth * np.exp(edges[counts.argmax() :][:2].mean())
    good = [breath for breath in breaths if breath.volume >= least]
    gaps = ((a.time_s + a.duration_s / 2, b.time_s - b.duration_s / 2) for a, b in itertools.pairwise(good))
    return [Event(start_s, end_s - start_s, "hypopnea") for start_s, end_s in gaps if end_s - start_s >= 10]


def belt_figures(data: Path) -> Iterator[Figure]:
    with (data / "apnea" / "index.csv").open() as file:
        indices = {row["file"].split(".")[0]: float(row["ahi"]) for row in csv.DictReader(file)}
    truth, types = [], []
    guesses, errors = defaultdict(list), defaultdict(list)
    for name in indices:
        summary, events, breaths = analyze(data / "apnea" / f"{name}.csv.gz")
        minutes = read_labels(data / "apnea" / f"{name}.labels.csv").epochs
        truth += [minute.kind == "apnea" for minute in minutes]
        types += [event.detail for event in events if event.kind == "apnea" and indices[name] >= 5]
        methods = {"": events} | {method: paper_events(breaths, first) for method, first in PAPER.items()}
        for method, found in methods.items():
            index = 3600 * len(found) / summary["duration_s"] if method else summary["events_per_hour"]
            guesses[method] += overlapped(minutes, found)
            errors[method].append(abs(index - indices[name]))
    for method, guess in guesses.items():
        yield Figure(f"Apnea-ECG belts: agreement by minute{method}", kappa(truth, guess), "kappa", "real")
        yield Figure(f"Apnea-ECG belts: error of the index{method}", fmean(errors[method]), "events/h", "real")
    share = fmean(detail in ("obstructive", "mixed") for detail in types)
    yield Figure("Apnea-ECG belts: apneas of obstructive patients typed obstructive or mixed", share, "share", "real")


def airflow_figures(data: Path) -> Iterator[Figure]:
    summary, events, _ = analyze(data / "cpap" / "night.edf")
    marked = read_labels(data / "cpap" / "night.labels.csv").events
    found = event_agreement(events, marked)["sensitivity"]
    yield Figure("CPAP airflow: the machine's apneas found", found, "share", "real")
    yield Figure("CPAP airflow: index", summary["events_per_hour"], "events/h", "real")
    yield Figure(
        "CPAP airflow: the machine's own index", 3600 * len(marked) / summary["duration_s"], "events/h", "real"
    )
