"""Joint error on simulated bodies whose proportions are not the tracker's, and how well it fits real maps."""

from collections.abc import Iterator
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np

from sleepmon.sensors.joints.settings import JointSettings
from sleepmon.sensors.joints.tracker import JointTracker
from sleepmon.sensors.pressure.posture.skeleton import JOINTS
from sleepmon.simulate.body import MAT_M, RESTING, Build, JointAngles, joints, pressure_map
from tests.validation.figure import Figure
from tests.validation.fit_posture import cell_m, read_poses

MOVES = {
    "legs opening": ("supine", {"leg_open": (20, 20)}),
    "a leg rising": ("supine", {"hip": (30, 0)}),
    "the trunk rising": ("supine", {"trunk_rise": 30}),
    "the trunk twisting": ("supine", {"trunk_twist": 30}),
    "knees bending": ("supine", {"hip": (50, 50), "knee": (100, 100)}),
    "knees bending on the side": ("left", {"hip": (70, 75), "knee": (110, 115)}),
    "legs opening on the front": ("prone", {"leg_open": (18, 18)}),
}
PEOPLE = (
    Build(1.56, 50, girth=0.92, legs=0.96, quirk=0.1, seed=1),
    Build(1.7, 90, girth=1.2, legs=1.0, quirk=0.1, seed=2),
    Build(1.82, 75, girth=1.0, legs=1.04, quirk=0.1, seed=3),
)
SECONDS = 6


def follow_move(move, build, shape):
    """Track a move out and back. Gives the true and the tracked joints, each seconds x joints x 3."""
    posture, change = MOVES[move]
    rest, goal = RESTING[posture], replace(RESTING[posture], **change)
    tracker, rng = JointTracker(JointSettings(), cell_m(np.empty(shape))), np.random.default_rng(0)
    true, tracked = [], []
    for share in 1 - abs(np.linspace(-1, 1, 2 * SECONDS + 1)):
        ends = zip(astuple(rest), astuple(goal), strict=True)
        pose = JointAngles(*((1 - share) * np.array(a) + share * np.array(b) for a, b in ends))
        load = pressure_map(posture, *shape, size_m=MAT_M, pose=pose, build=build)
        fit = tracker.follow(load + rng.normal(0, 0.003 * load.max(), shape))
        known = joints(posture, pose=pose, build=build)
        true.append([known[joint] for joint in JOINTS])
        tracked.append(list(fit.skeleton.joints().values()) if fit else np.full((len(JOINTS), 3), np.nan))
    return np.array(true), np.array(tracked)


def figures(data: Path) -> Iterator[Figure]:
    for shape in ((21, 10), (64, 32)):
        mat, errors = "{} x {} mat".format(*shape), []
        for move in MOVES:
            true, tracked = np.stack([follow_move(move, build, shape) for build in PEOPLE], axis=1)
            errors.append(100 * (tracked - true))
            yield Figure(f"Mean joint error, {move}, {mat}", _mean_length(errors[-1]), "cm", "simulated")
        errors = np.array(errors)
        yield Figure(f"Mean joint error, all moves, {mat}", _mean_length(errors), "cm", "simulated")
        yield Figure(
            f"Mean joint error along the bed's surface, {mat}", _mean_length(errors[..., :2]), "cm", "simulated"
        )
    maps = [held.maps[-1].astype(float) for held in read_poses(data)]
    fits = [JointTracker(JointSettings(), cell_m(load)).follow(load) for load in maps]
    yield Figure("Poses that get a skeleton", 100 * np.mean([fit is not None for fit in fits]), "%", "real")
    median = np.median([fit.correlation for fit in fits if fit])
    yield Figure("Median correlation of the skeleton's map with the measured one", median, "", "real")


def _mean_length(vectors):
    return float(np.linalg.norm(vectors, axis=-1).mean())
