"""Fit the two classifiers that read heartbeats: `python -m tests.validation.fit_staging` rewrites their JSON files.

Stages are fitted on the MIT-BIH Polysomnographic Database, and apnea on Apnea-ECG.
"""

import csv
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np
from scipy.optimize import minimize

from sleepmon.dsp.probability import softmax
from sleepmon.scoring.staging.heart import Heart, measure_heart
from sleepmon.scoring.staging.measures import EPOCH_S
from sleepmon.scoring.staging.model import SoftmaxModel, Term, model_path, standardise
from sleepmon.scoring.staging.pulse_apnea import apnea_features
from sleepmon.scoring.staging.stages import STAGES, stage_features
from tests.validation.figure import DATA

STAGE_CREDIT = "Fitted on the MIT-BIH Polysomnographic Database (Ichimaru and Moody 1999, PhysioNet, ODC-By)."
APNEA_CREDIT = "Fitted on the Apnea-ECG Database (Penzel et al. 2000, PhysioNet, ODC-By)."
RARE = {"deep": 2.0, "rem": 2.5}
"""These stages are rare in the patients fitted on, and would hardly ever be given without more weight."""
SAME_PERSON = (
    *("slp01a slp01b", "slp02a slp02b"),
    # Apnea-ECG does not name its people. These nights are recalled to share an age, sex, height and weight in its
    # table of subjects. The table was not at hand to confirm them.
    *("a01 a14", "a04 a12", "a05 a10 a20", "a07 a16", "a08 a13", "a09 a18", "b02 b03", "b04 c08", "c02 c09", "c05 c06"),
)


class Record(NamedTuple):
    name: str
    person: str
    beats: np.ndarray
    heart: Heart
    labels: np.ndarray
    """The experts' label for each epoch, or an empty one."""


def read_records(folder: Path, names: Sequence[str] = ()) -> list[Record]:
    with (folder / "index.csv").open() as index:
        names = names or [row["file"].split(".")[0] for row in csv.DictReader(index)]
    return [_read_record(folder, name) for name in names]


def _read_record(folder: Path, name: str) -> Record:
    beats = np.loadtxt(folder / f"{name}.csv.gz", skiprows=1)
    labels = np.full(int(beats[-1] // EPOCH_S) + 1, "", dtype="U8")
    with (folder / f"{name}.labels.csv").open() as file:
        for row in csv.DictReader(file):
            first = round(float(row["start_s"]) / EPOCH_S)
            labels[first : first + round(float(row["duration_s"]) / EPOCH_S)] = row["label"]
    person = next((group for group in SAME_PERSON if name in group.split()), name)
    return Record(name, person, beats, measure_heart(beats, labels.size), labels)


def fit(
    records: Sequence[Record], features: Callable, classes: Sequence[str], penalty: float, credit: str
) -> SoftmaxModel:
    """Logistic regression with a ridge `penalty`, on the epochs that have both a label and enough beats."""
    tables = [features(record.heart) for record in records]
    usable = np.concatenate([record.heart.known & (record.labels != "") for record in records])
    values = np.vstack([np.column_stack(list(table.values())) for table in tables])[usable]
    truth = np.concatenate([record.labels for record in records])[usable, None] == np.array(classes)
    say = truth @ np.array([RARE.get(name, 1.0) for name in classes])
    say /= say.sum()
    mean, deviation = values.mean(axis=0), values.std(axis=0)
    inputs = np.column_stack((standardise(values, mean, deviation), np.ones(len(values))))
    ridge = np.append(np.full(len(mean), penalty), 0)[:, None]

    def loss(flat):
        weights = flat.reshape(-1, len(classes))
        chances = softmax(inputs @ weights)
        slope = inputs.T @ ((chances - truth) * say[:, None]) + ridge * weights
        return -say @ np.log(chances[truth]) + (ridge * weights**2).sum() / 2, slope.ravel()

    best = minimize(loss, np.zeros(inputs.shape[1] * len(classes)), jac=True, method="L-BFGS-B", tol=1e-6).x
    *weights, bias = best.reshape(-1, len(classes)).round(4).tolist()
    terms = map(Term, mean.round(5).tolist(), deviation.round(5).tolist(), weights)
    return SoftmaxModel(credit, list(classes), bias, dict(zip(tables[0], terms, strict=True)))


def _only(features: Callable, measures: Sequence[str]) -> Callable:
    """The features that come from these measures, or all of them if none is named."""
    return lambda heart: {k: v for k, v in features(heart).items() if not measures or k.split("/")[0] in measures}


def fit_stages(records: Sequence[Record], measures: Sequence[str] = ()) -> SoftmaxModel:
    return fit(records, _only(stage_features, measures), STAGES, 0.07, STAGE_CREDIT)


def fit_apnea(records: Sequence[Record], measures: Sequence[str] = ()) -> SoftmaxModel:
    return fit(records, _only(apnea_features, measures), ("normal", "apnea"), 0.04, APNEA_CREDIT)


def left_out(
    records: Sequence[Record], fitter: Callable, measures: Sequence[str] = ()
) -> Iterator[tuple[Record, SoftmaxModel]]:
    """Each record, with a model that was fitted on the other people alone."""
    for person in dict.fromkeys(record.person for record in records):
        model = fitter([record for record in records if record.person != person], measures)
        yield from ((record, model) for record in records if record.person == person)


def save(name: str, model: SoftmaxModel) -> None:
    text = msgspec.json.encode(model).decode()
    model_path(name).write_text(text.replace('],"', '],\n"').replace('{"', '{\n"') + "\n")


if __name__ == "__main__":
    save("stages", fit_stages(read_records(DATA / "beats-stages")))
    save("pulse_apnea", fit_apnea(read_records(DATA / "beats-apnea")))
