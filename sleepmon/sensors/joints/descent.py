"""Fits a skeleton to a pressure map, by gradient descent with momentum.

After equations 2 and 3 of Harada, "Body motion measurement with a pressure sensor distribution bed". The energy is the
squared pressure error plus the potential energy. Departures: pressures are compared by their square roots; joints have
ranges, and resist needless change; the surface is sized by the same descent instead of being scanned; and each
parameter's step is divided by its recent root mean square gradient, as in RMSProp.
"""

from typing import NamedTuple

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.dsp.correlation import correlation
from sleepmon.sensors.joints.limits import limits
from sleepmon.sensors.pressure.posture.imprint import centres, contact, resampling_weights
from sleepmon.sensors.pressure.posture.skeleton import DOWN, FOOTPRINT, MIRROR, RODS, SURFACE, Skeleton, directions

PITCH_M = 0.045
"""A finer mat is resampled to this pitch, since the spheres have no smaller detail."""
GRAVITY = 2e-4
"""The weight of the potential energy. It is enough to lay down a limb that the map says nothing about."""
LIMIT_STIFFNESS = 0.1
"""Ten degrees past a joint's range cost about as much as an arm's print left unexplained."""
ANGLE_STIFFNESS = 3e-4
"""The weight of the penalty on each angle's change from where the descent began."""
GIRTH_STIFFNESS = 0.02
"""The weight of the penalty on the girth's difference from 1."""
MATTRESS_STIFFNESS = 1.0
"""The weight of the penalty on a sphere that sinks into the mattress, which keeps a limb from going through the bed."""
GAINS = (1.0, 2.5)
"""The range of the factor from the model's pressure to that of the normalised map."""
BLUR = 0.4
"""How far a cell smears a print, in cells."""
MOMENTUM = 0.7
"""The paper's alpha, which it puts only between 0 and 1."""
PELVIS, HEIGHT, GIRTH, ANGLES = slice(0, 3), 3, 4, slice(5, None)
STEPS = np.array([0.008, 0.008, 0.002, 0.012, 0.02, *[0.04] * len(RODS), *[0.03] * len(RODS)])
"""The first step of each parameter, in metres or radians. Steps shrink to nothing by the end."""


class Target(NamedTuple):
    """A normalised map, with the positions of its rows and columns."""

    levels: Floats
    y: Floats
    x: Floats
    blur_m: float
    cell_m2: float

    @classmethod
    def of(cls, normalised: Floats, cell_m: tuple[float, float]) -> "Target":
        places, readers, pitches = [], [], []
        for cells, pitch_m in zip(normalised.shape, cell_m, strict=True):
            count = min(cells, round(cells * pitch_m / PITCH_M))
            pitches.append(cells * pitch_m / count)
            places.append(centres(count, pitches[-1]))
            readers.append(
                np.eye(cells) if count == cells else resampling_weights(places[-1], cells, pitch_m, PITCH_M / 3)
            )
        levels = readers[0] @ normalised @ readers[1].T
        return cls(levels, places[0], places[1], BLUR * max(pitches), pitches[0] * pitches[1])


class Fit(NamedTuple):
    """A skeleton at a minimum of the energy."""

    skeleton: Skeleton
    girth: float
    """The factor on the size of every sphere's print. It is over 1 for a stout person or a soft mattress."""
    energy: float
    correlation: float
    """The correlation of the model's map with the measured one."""


def descend(target: Target, start: Skeleton, girth: float, rounds: int, *, resize: bool) -> Fit:
    """Move a skeleton to the nearest minimum of the energy. Its height changes only with `resize`."""
    energy = Energy(target, start)
    state = np.concatenate([start.pelvis_m, [start.height_m, girth], start.angles.ravel()])
    steps = STEPS.copy()
    steps[HEIGHT] *= resize
    velocity, power = np.zeros((2, state.size))
    for n in range(rounds):
        gradient = energy.at(state)[1]
        power += (gradient**2 - power) / min(n + 1, 10)
        velocity = MOMENTUM * velocity - (1 - MOMENTUM) * gradient / (np.sqrt(power) + 1e-4)
        state += steps * (1 - n / rounds) * velocity
    value, _, model = energy.at(state)
    skeleton = Skeleton(start.posture, float(state[HEIGHT]), state[PELVIS], state[ANGLES].reshape(2, -1))
    return Fit(skeleton, float(state[GIRTH]), value, correlation(model, target.levels))


class Energy:
    """The energy of a state, which is one vector of the pelvis's position, the height, the girth and the angles."""

    def __init__(self, target: Target, start: Skeleton) -> None:
        down = DOWN[start.posture]
        self._target, self._mirror, self._held = target, MIRROR[start.posture], start.angles.ravel()
        self._firmness, self._limits = SURFACE.firmness[down], limits(down)

    def at(self, state: Floats) -> tuple[float, Floats, Floats]:
        """The energy, its gradient, and the model's map."""
        height_m, girth, angles = state[HEIGHT], state[GIRTH], state[ANGLES]
        offsets = SURFACE.levers @ directions(angles.reshape(2, -1), self._mirror)
        spheres = state[PELVIS] + height_m * offsets
        error, by_sphere, by_size, model = self._pressure_error(spheres, height_m, girth)
        sunk = np.minimum(spheres[:, 2] - height_m * SURFACE.radii, 0)
        by_sphere[:, 2] += GRAVITY + 2 * MATTRESS_STIFFNESS * sunk
        excess, moved = self._limits.excess(angles), angles - self._held
        gradient = np.empty(state.size)
        gradient[PELVIS] = by_sphere.sum(axis=0)
        gradient[HEIGHT] = np.vdot(by_sphere, offsets) + by_size[0] - 2 * MATTRESS_STIFFNESS * sunk @ SURFACE.radii
        gradient[GIRTH] = by_size[1] + 2 * GIRTH_STIFFNESS * (girth - 1)
        gradient[ANGLES] = self._by_angle(angles, height_m * SURFACE.levers.T @ by_sphere)
        gradient[ANGLES] += 2 * LIMIT_STIFFNESS * excess @ self._limits.bends + 2 * ANGLE_STIFFNESS * moved
        strain = LIMIT_STIFFNESS * excess @ excess + ANGLE_STIFFNESS * moved @ moved
        strain += GIRTH_STIFFNESS * (girth - 1) ** 2
        potential = GRAVITY * spheres[:, 2].sum() + MATTRESS_STIFFNESS * sunk @ sunk
        return float(error + potential + strain), gradient, model

    def _pressure_error(
        self, spheres: Floats, height_m: float, girth: float
    ) -> tuple[float, Floats, tuple[float, float], Floats]:
        """The squared error, its gradient by each sphere's position and by height and girth, and the model's map."""
        target = self._target
        own = (FOOTPRINT * girth * height_m * SURFACE.radii) ** 2
        variance = own + target.blur_m**2
        dy, dx = target.y - spheres[:, 1:2], target.x - spheres[:, :1]
        falloff = -0.5 / variance[:, None]
        rows, columns = np.exp(np.maximum(dy * dy * falloff, -30)), np.exp(np.maximum(dx * dx * falloff, -30))
        nearness, by_clearance = contact(spheres[:, 2] / height_m - SURFACE.radii)
        sharpness = own / variance
        firmness = self._firmness * np.sqrt(sharpness)
        force = firmness * nearness
        model = (rows.T * force) @ columns
        gain = min(max(np.vdot(model, target.levels) / (np.vdot(model, model) + 1e-12), GAINS[0]), GAINS[1])
        residual = gain * model - target.levels
        pull = 2 * target.cell_m2 * gain * residual
        along, across = columns @ pull.T * rows, rows @ pull * columns
        by_force, pull_y, pull_x = along.sum(axis=1), along * dy, across * dx
        lean = force / variance
        by_z = by_force * firmness * by_clearance / height_m
        by_sphere = np.array([pull_x.sum(axis=1) * lean, pull_y.sum(axis=1) * lean, by_z]).T
        widening = ((pull_x * dx).sum(axis=1) + (pull_y * dy).sum(axis=1)) * lean
        by_print = widening @ sharpness + (by_force * force) @ (1 - sharpness)
        by_size = (by_print - by_z @ spheres[:, 2]) / height_m, by_print / girth
        return float(np.vdot(residual, residual) * target.cell_m2), by_sphere, by_size, model

    def _by_angle(self, angles: Floats, by_rod: Floats) -> Floats:
        """The chain rule, from the gradient by each rod's direction to that by its heading and rise."""
        (sin_h, sin_r), (cos_h, cos_r) = np.sin(angles).reshape(2, -1), np.cos(angles).reshape(2, -1)
        x, y, z = self._mirror * by_rod[:, 0], by_rod[:, 1], by_rod[:, 2]
        return np.concatenate([(x * cos_h - y * sin_h) * cos_r, z * cos_r - (x * sin_h + y * cos_h) * sin_r])
