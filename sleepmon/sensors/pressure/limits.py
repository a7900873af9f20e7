"""Explains to the operator what a mat cannot measure, because of its size or frame rate or because it has frozen."""

import numpy as np

from sleepmon.core.model import STUCK
from sleepmon.core.samples import Floats
from sleepmon.sensors.pressure.load import shows_shape
from sleepmon.sensors.pressure.mat import FROZEN_S, STEP_S, MatStep, is_fine
from sleepmon.sensors.pressure.posture.recognise import unfit_reason
from sleepmon.sensors.pressure.pulse import MIN_RATE_HZ
from sleepmon.sensors.pressure.settings import MatSettings

BREATHING_RATE_HZ = 0.98
"""Breathing needs a frame a second, less a margin for the clock."""
FAST_BREATHING_RATE_HZ = 3.0
"""This gives three frames a breath at 60 breaths a minute."""
EFFORT_ROWS, EFFORT_ROW_M = 6, 0.15
"""With fewer rows, or rows further apart, one row can hold both chest and abdomen."""


def shows_efforts(settings: MatSettings) -> bool:
    """Whether the mat can tell chest from abdomen in any pose."""
    return settings.shape[0] >= EFFORT_ROWS and settings.cell_m[0] <= EFFORT_ROW_M


def limits(settings: MatSettings, rate_hz: float) -> tuple[str, ...]:
    """A sentence for each measure that is missing. `rate_hz` is 0 until known."""
    notes = []
    if reason := unfit_reason(settings.shape, settings.cell_m):
        notes.append(f"No posture from this mat: {reason}.")
    if not shows_shape(settings):
        notes.append("Sitting counts as lying: the mat covers too little of the bed's length.")
    if not shows_efforts(settings):
        notes.append("Too few rows to tell chest from abdomen, so an obstructive apnea may pass for breathing.")
    elif settings.breathing_method == "activity":
        notes.append("The activity count has no sign, so an obstructive apnea passes for breathing.")
    if not is_fine(settings) and settings.empty_level is None:
        notes.append("This mat knows an empty bed only once someone has got in or out: set mat.empty_level.")
    sent = f"the mat sends {rate_hz:.2g} frames a second"
    if 0 < rate_hz < BREATHING_RATE_HZ:
        notes.append(f"No breathing: {sent}, and it takes 1.")
    elif 0 < rate_hz < FAST_BREATHING_RATE_HZ:
        notes.append(f"Breathing faster than {20 * rate_hz:.0f} a minute may be misread: {sent}.")
    if 0 < rate_hz < MIN_RATE_HZ * 0.98:
        notes.append(f"No heart rate: {sent}, and it takes {MIN_RATE_HZ:g}.")
    return tuple(notes)


class FrozenMatDetector:
    """Detects a mat that repeats one frame. That is normal for an empty mat, unless it has been noisy when empty."""

    def __init__(self) -> None:
        self._frame: Floats | None = None
        self._changed_s = self._noisy_s = 0.0

    def reason(self, step: MatStep, *, occupied: bool) -> str:
        """Why the mat is blind, or an empty string."""
        changed = 1.0 if self._frame is None else float(np.mean((step.cells != self._frame).any(axis=0)))
        self._frame = step.cells[-1]
        if changed:
            self._changed_s = float(step.times[-1])
            self._noisy_s = self._noisy_s + STEP_S if changed > 0.5 and step.bare else 0.0
        if step.times[-1] - self._changed_s < FROZEN_S or not (occupied or self._noisy_s >= FROZEN_S):
            return ""
        return f"the mat {STUCK} frame: check its cable and its board, and that it is not overloaded"
