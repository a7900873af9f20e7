"""Poses named rightly on the public pressure maps, by classifiers that were fitted without the person or the mat."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from sleepmon.sensors.pressure.posture.imprint import normalise_load
from sleepmon.sensors.pressure.posture.skeleton import POSTURES
from sleepmon.sensors.pressure.posture.templates import match
from tests.validation.figure import Figure
from tests.validation.fit_posture import cell_m, examples, fit, read_poses

GRIDS = {"as recorded": None, "averaged down to 21 x 10": (21, 10)}


def last_map(held, shape=None):
    load = held.maps[-1].astype(float)
    return cv2.resize(load, shape[::-1], interpolation=cv2.INTER_AREA) if shape else load


def _marks(scores, poses, shape=None):
    """For each pose, whether its own posture gets the highest of `scores(flat, cell_m)`."""
    maps = [last_map(held, shape) for held in poses]
    named = [POSTURES[np.argmax(scores(normalise_load(load), cell_m(load)))] for load in maps]
    return [name == held.posture for name, held in zip(named, poses, strict=True)]


def _template_scores(normalised, pitch_m, binary):
    return [match(normalised, pitch_m, posture, binary=binary)[0].correlation for posture in POSTURES]


def _figure(name, marks):
    return Figure(f"Postures right of {len(marks)}, {name}", 100 * float(np.mean(marks)), "%", "real")


def figures(data: Path) -> Iterator[Figure]:
    poses = read_poses(data)
    pool = examples(poses)
    for mat in dict.fromkeys(held.mat for held in poses):
        own = [held for held in poses if held.mat == mat]
        by_person = {held.person: [other for other in own if other.person == held.person] for held in own}
        if len(by_person) > 1:
            networks = {person: fit(pool, without=[person]) for person in by_person}
            for grid, shape in GRIDS.items():
                marks = [_marks(networks[person].chances, theirs, shape) for person, theirs in by_person.items()]
                yield _figure(f"{mat} mat {grid}, each person left out", np.concatenate(marks))
        network = fit(pool, without=by_person)
        for grid, shape in GRIDS.items():
            yield _figure(f"{mat} mat {grid}, the mat left out", _marks(network.chances, own, shape))
        for name, binary in (("the paper's binary templates alone", True), ("grey templates alone", False)):
            yield _figure(f"{mat} mat, {name}", _marks(partial(_template_scores, binary=binary), own))
