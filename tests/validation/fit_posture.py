"""Fit the posture classifier: `python -m tests.validation.fit_posture` rewrites the weights in the package.

It learns from the public maps and from simulated bodies, each shown as many other mats would show it.
"""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from sleepmon.dsp.probability import softmax
from sleepmon.sensors.pressure.posture.classifier import MIRRORED, WEIGHTS, Network
from sleepmon.sensors.pressure.posture.features import features_of
from sleepmon.sensors.pressure.posture.imprint import normalise_load
from sleepmon.sensors.pressure.posture.skeleton import POSTURES
from sleepmon.simulate.body import MAT_M, Build, JointAngles, pressure_map
from tests.validation.figure import DATA

SHOWINGS = {"vista": 50, "tactilus": 150}
"""How often each real pose is shown. The mat with one person, and all the prone poses, is shown more."""
SIMULATED_BODIES = 6000
HIDDEN_UNITS = 96
EPOCHS = 20
BATCH = 128
DECAY = 2e-3
DROPOUT = 0.35


class Held(NamedTuple):
    """A pose that someone held."""

    mat: str
    person: str
    posture: str
    maps: np.ndarray


class Examples(NamedTuple):
    features: np.ndarray
    labels: np.ndarray
    people: np.ndarray


@cache
def read_poses(data: Path) -> list[Held]:
    poses = []
    for row in _table(data / "posture/index.csv"):
        person = row["file"].removesuffix(".csv.gz")
        frames = np.loadtxt(data / "posture" / row["file"], delimiter=",", skiprows=1, dtype=np.float32)
        times, maps = frames[:, 0], frames[:, 1:].reshape(-1, int(row["rows"]), int(row["columns"]))
        for span in _table(data / f"posture/{person}.labels.csv"):
            since = times - float(span["start_s"])
            if span["label"] in POSTURES:
                settled = maps[(since > 3) & (since < float(span["duration_s"]) - 1)]
                poses.append(Held(row["mat"], person, span["label"], settled))
    return poses


def _table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def cell_m(load):
    """The pitch as if every mat were the size of a single bed: users seldom give the true one."""
    return MAT_M[0] / load.shape[0], MAT_M[1] / load.shape[1]


def random_body(posture, rng):
    """A simulated person of any build, in any usual pose."""

    def pair(low, high, apart):
        return tuple(np.clip(rng.uniform(low, high) + rng.normal(0, apart, 2), low, high))

    pose = {"trunk_bend": rng.normal(0, 3), "leg_open": pair(-6, 12, 3), "elbow": pair(-20, 110, 30)}
    pose["arm"] = pair(0, 30, 8) if rng.random() < 0.55 else pair(10, 170, 50)
    if pose["arm"][0] < 30:
        pose["elbow"] = pair(-40, 15, 15)
    on_side = posture in ("left", "right")
    if on_side:
        pose |= {"hip": pair(0, rng.choice([30, 85]), 12), "arm": pair(0, 120, 25), "trunk_bend": rng.normal(4, 6)}
        pose["knee"] = tuple(np.clip(np.array(pose["hip"]) * rng.uniform(1, 2) + rng.normal(0, 10, 2), 0, 125))
    elif posture == "supine":
        hips = rng.uniform(15, 55) * (rng.random(2) < 0.2)
        pose |= {"hip": tuple(hips), "knee": tuple(2 * hips * (rng.random() < 0.8)), "trunk_twist": rng.normal(0, 8)}
        pose["trunk_rise"] = rng.uniform(0, 30) * (rng.random() < 0.15)
    else:
        pose |= {"knee": tuple(rng.uniform(0, 40) * (rng.random(2) < 0.25)), "trunk_twist": rng.normal(0, 4)}
        if rng.random() < 0.25:
            pose["leg_open"] = (rng.uniform(20, 55), rng.uniform(-3, 8))
    # A soft belly spreads more on the side than it does on the back.
    girth = rng.uniform(0.85, 1.75 if on_side else 1.3)
    build = Build(rng.uniform(1.55, 1.9), 70, girth, rng.uniform(0.93, 1.05), 0.24, rng.integers(2**31))
    size_m = (build.height_m * rng.uniform(0.9, 1.1), rng.uniform(0.8, 0.92))
    pose["shift_m"] = (0, (build.height_m - size_m[0]) / 2 * rng.uniform(0, 1))
    load = pressure_map(posture, 64, 32, size_m=size_m, pose=JointAngles(**pose), build=build).astype(np.float32)
    if on_side and rng.random() < 0.25:
        return _propped(load, rng) if posture == "left" else _propped(load[:, ::-1], rng)[:, ::-1]
    return load


def _propped(load, rng):
    """Put a wedge or a pillow behind the back of someone on their left side, as carers do."""
    load = np.roll(load, rng.integers(0, 6), axis=1)
    spine = np.average(np.arange(32), weights=load[10:32].sum(axis=0) ** 2)
    rows, behind = np.arange(64)[:, None], spine - np.arange(32)
    along = (rows > rng.uniform(6, 16)) & (rows < rng.uniform(30, 54))
    wedge = along * (behind > 0) * np.clip(1 - behind / rng.uniform(10, 30), 0, 1)
    return np.maximum(load, wedge * rng.uniform(0.08, 0.4) * np.quantile(load, 0.98)).astype(np.float32)


def another_mat(load, rng):
    """The same body on another mattress, lying elsewhere, read by a mat with another pitch, response and faults."""
    load = cv2.resize(load, (32, 64), interpolation=cv2.INTER_LINEAR)
    load = _move(load / np.quantile(load, 0.97), rng)
    load *= np.exp(_smooth_noise(rng, (6, 3)) * rng.uniform(0, 0.3))
    load[32:] *= np.linspace(1, rng.uniform(0.4, 1.2), 32)[:, None]  # Light legs hardly dent some mattresses.
    if rng.random() < 0.4:  # A pillow spreads the head's weight, or hides it.
        rows = int(np.argmax(load.max(axis=1) > 0.2)) + rng.integers(4, 8)
        load[:rows] = cv2.GaussianBlur(load[:rows], (0, 0), rng.uniform(1, 4)) * rng.uniform(0, 1.5)
    soft = rng.uniform(0, 0.9)
    load = (1 - soft) * load + soft * cv2.GaussianBlur(load, (0, 0), rng.uniform(0.4, 2))
    if rng.random() < 0.5:
        rows = rng.integers(16, 40)
        load = cv2.resize(load, (max(round(rows * rng.uniform(0.42, 0.6)), 8), rows), interpolation=cv2.INTER_AREA)
    return _respond(load, rng)


def _smooth_noise(rng, shape):
    return cv2.resize(rng.normal(size=shape).astype(np.float32), (32, 64), interpolation=cv2.INTER_CUBIC)


def _move(load, rng):
    """Turn, stretch, shift and bend a 64 x 32 map. Part of the body may leave the mat."""
    y, x = np.mgrid[-31.5:32, -15.5:16].astype(np.float32)
    turn, size = rng.normal(0, 0.06), rng.uniform(0.9, 1.2)
    from_x = size * rng.uniform(0.85, 1.18) * (x + turn * y) + 15.5 + rng.normal(0, 2)
    from_y = size * (y - turn * x) + 31.5 + rng.normal(0, 2.5)
    from_x, from_y = from_x + 0.6 * _smooth_noise(rng, (4, 2)), from_y + 1.2 * _smooth_noise(rng, (5, 1))
    return cv2.remap(load, from_x.astype(np.float32), from_y.astype(np.float32), cv2.INTER_LINEAR)


def _respond(load, rng):
    """Crosstalk, a threshold, a response curve, uneven cells, saturation, noise and a dead line."""
    load = load + rng.uniform(0, 0.3) ** 2 * np.outer(load.mean(axis=1), load.mean(axis=0)) / load.mean()
    load = np.clip(load - rng.uniform(0, 0.35) ** 2, 0, None) ** np.exp(rng.uniform(-0.55, 0.45))
    load *= np.exp(rng.normal(0, rng.uniform(0, 0.2), load.shape))
    load = np.minimum(load, load.max() * rng.uniform(0.4, 1.3))
    load += rng.normal(0, rng.uniform(0, 0.015), load.shape)
    if rng.random() < 0.2:
        load[:, rng.integers(load.shape[1])] *= rng.uniform(0, 1)
    return load


def _examples(shown, rng):
    features, labels, people = [], [], []
    for load, posture, person in shown:
        label = POSTURES.index(posture)
        if rng.random() < 0.5:
            load, label = load[:, ::-1], MIRRORED[label]
        load = another_mat(np.ascontiguousarray(load), rng)
        features.append(features_of(normalise_load(load), cell_m(load)))
        labels.append(label)
        people.append(person)
    return Examples(np.array(features, np.float32), np.array(labels), np.array(people))


def examples(poses):
    """Everything there is to learn from, each example marked with its person, so that people can be left out."""
    rng = np.random.default_rng(0)

    def shown():
        for held in poses:
            for _ in range(SHOWINGS[held.mat]):
                yield held.maps[rng.integers(len(held.maps))], held.posture, held.person
        for n in range(SIMULATED_BODIES):
            posture = POSTURES[n % len(POSTURES)]
            yield from [(random_body(posture, rng), posture, "simulated")] * 3

    return _examples(shown(), rng)


def fit(pool, without=()):
    """Train by Adam with dropout, with the postures weighted alike, on all but the people named."""
    kept = ~np.isin(pool.people, list(without))
    mean = pool.features[kept].mean(axis=0)
    features, labels = pool.features[kept] - mean, pool.labels[kept]
    weights = (labels.size / len(POSTURES) / np.bincount(labels))[labels, None].astype(np.float32)
    targets = np.eye(len(POSTURES), dtype=np.float32)[labels] * 0.96 + 0.01
    rng = np.random.default_rng(0)
    shapes = (mean.size, HIDDEN_UNITS), (HIDDEN_UNITS,), (HIDDEN_UNITS, len(POSTURES)), (len(POSTURES),)
    network = Network(*(rng.normal(0, 0.1, shape).astype(np.float32) for shape in shapes))
    moments = [np.zeros((2, *shape), np.float32) for shape in shapes]
    steps = EPOCHS * labels.size // BATCH
    for step in range(steps):
        batch = rng.integers(labels.size, size=BATCH)
        inputs = features[batch] * (rng.random((BATCH, mean.size), np.float32) > DROPOUT) / np.float32(1 - DROPOUT)
        slopes = _slopes(network, inputs, targets[batch], weights[batch])
        for values, slope, (first, second) in zip(network, slopes, moments, strict=True):
            slope += DECAY * values
            first += 0.1 * (slope - first)
            second += 0.01 * (slope**2 - second)
            values -= 0.004 * (1 - step / steps) * first / (np.sqrt(second) + 1e-6)
    return network._replace(hidden_bias=network.hidden_bias - mean @ network.hidden)


def _slopes(network, inputs, targets, weights):
    """The cross-entropy's derivatives, in the order of the network's fields."""
    activity = network.activity(inputs)
    error = (softmax(activity @ network.output + network.output_bias) - targets) * weights / len(inputs)
    back = error @ network.output.T * (activity > 0)
    return inputs.T @ back, back.sum(axis=0), activity.T @ error, error.sum(axis=0)


def save(network):
    np.savez_compressed(str(WEIGHTS), **{name: values.astype(np.float16) for name, values in network._asdict().items()})


if __name__ == "__main__":
    save(fit(examples(read_poses(DATA))))
