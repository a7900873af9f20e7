"""Frames of a simulated mat, and what the pipeline makes of them."""

import numpy as np

from sleepmon.config.load import load_profile
from sleepmon.core.samples import Rows
from sleepmon.pipeline.pipeline import Pipeline
from sleepmon.pipeline.sensors import build_sensor
from sleepmon.pipeline.stepping import play
from sleepmon.simulate.body import USUAL
from sleepmon.simulate.pressure import PressureScene
from sleepmon.simulate.sleeper import Sleeper


def mat_profile(rows=21, columns=10, *overrides):
    grid = [f"mat.rows={rows}", f"mat.columns={columns}"]
    return load_profile("pressure-bed", ['source.sensors=["pressure"]', *grid, *overrides])


def frames(script, profile, *, rate_hz=20.0, noise=1.0, build=USUAL, **sleeper):
    samples = list(
        PressureScene(Sleeper(script, **sleeper), profile, noise=noise, rate_hz=rate_hz, build=build).samples()
    )
    return Rows(np.concatenate([s.times for s in samples]), np.concatenate([s.values for s in samples]))


def blocks(rows, size):
    return [Rows(rows.times[at : at + size], rows.values[at : at + size]) for at in range(0, rows.times.size, size)]


class Watched:
    """A run of frames through the pressure sensor and the pipeline."""

    def __init__(self, rows, profile):
        sensors = {"pressure": build_sensor("pressure", profile)}
        steps = list(play(profile, Pipeline(profile, sensors), sensors, [blocks(rows, 200)]))
        self.sensor = sensors["pressure"]
        self.vitals = [row for step in steps for row in step.vitals]
        self.events = [event for step in steps for event in step.events]
        self.alarms = [change for step in steps for change in step.alarms]
        self.high_s = [c.time_s for c in self.alarms if c.action == "raised" and c.priority == "high"]

    def seen(self, field, start_s=0, end_s=np.inf):
        """One field of the vitals, a value a second."""
        return [getattr(row, field) for row in self.vitals if start_s <= row.time_s <= end_s]

    def rates(self, field, start_s=0, end_s=np.inf):
        return np.array(self.seen(field, start_s, end_s), dtype=float)
