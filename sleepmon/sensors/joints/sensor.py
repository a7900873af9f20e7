"""The joint sensor. It takes frames of a pressure mat, and gives the sleeper's joint positions once a second."""

import numpy as np

from sleepmon.core.model import Mark, View
from sleepmon.core.samples import Intake, Rows, Sample, Signals
from sleepmon.sensors.base import Sensor
from sleepmon.sensors.joints.descent import Fit
from sleepmon.sensors.joints.settings import JointSettings
from sleepmon.sensors.joints.tracker import JointTracker
from sleepmon.sensors.pressure.mat import Mat, MatStep
from sleepmon.sensors.pressure.posture.recognise import unfit_reason
from sleepmon.sensors.pressure.posture.skeleton import JOINTS, TREE
from sleepmon.sensors.pressure.settings import MatSettings

COLUMNS = (*(f"{joint}_{axis}_m" for joint in JOINTS for axis in "xyz"), "height_m", "correlation")


class JointSensor(Sensor):
    """Gives the `joints` table and no channels, so nothing that sounds an alarm waits for it."""

    def __init__(self, settings: JointSettings, mat: MatSettings) -> None:
        self.intake = Intake("cells", cells=mat.rows * mat.columns)
        self._settings, self._cell_m, self._size_m = settings, mat.cell_m, mat.size_m
        self._mat = Mat(mat)
        self._unfit = unfit_reason(mat.shape, mat.cell_m)
        self._tracker: JointTracker | None = None
        self._fit: Fit | None = None
        self._second = 0

    def feed(self, sample: Sample) -> Signals | None:
        assert isinstance(sample, Rows)
        if self._unfit:
            return None
        times, rows = [], []
        for step in self._mat.steps(sample):
            if int(step.times[-1]) == self._second:
                continue
            self._second = int(step.times[-1])
            fit = self._fit = self._follow(step)
            if fit:
                times.append(step.times[-1])
                rows.append(np.concatenate([*fit.skeleton.joints().values(), [fit.skeleton.height_m, fit.correlation]]))
        if not rows:
            return None
        return Signals(np.empty(0), {}, tables={"joints": Rows(np.array(times), np.round(rows, 3), COLUMNS)})

    def view(self) -> View | None:
        if self._unfit:
            return None
        fit, (length_m, width_m) = self._fit, self._size_m
        if fit is None:
            return View("overlay", width_m / length_m)
        at = {
            joint: (min(max(float(x) / width_m, 0.0), 1.0), min(max(float(y) / length_m, 0.0), 1.0))
            for joint, (x, y, _) in fit.skeleton.joints().items()
        }
        return View(
            "overlay",
            width_m / length_m,
            marks=tuple(Mark(x, y, "joint") for x, y in at.values()),
            lines=tuple((*at[parent], *at[joint]) for joint, (parent, _, _) in TREE.items()),
        )

    def notes(self) -> tuple[str, ...]:
        return (f"This mat cannot show joints: {self._unfit}.",) if self._unfit else ()

    def _follow(self, step: MatStep) -> Fit | None:
        if step.bare:  # The next person may be another size.
            self._tracker = None
            return None
        self._tracker = self._tracker or JointTracker(self._settings, self._cell_m)
        return self._tracker.follow(step.load)
