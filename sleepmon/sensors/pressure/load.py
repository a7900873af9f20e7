"""Classifies the load on the mat: an empty bed, an object, or someone sitting or lying.

It takes each step's load and the signs of life, and gives the `bed` and `place` facts. After section 6 of Harada, "Body
motion measurement with a pressure sensor distribution bed": the likeliest state of a hidden Markov model, then person
or object, then the place of sitting from the centre of the high pressures. Departure: a person stays a person until
their weight has left, however still they lie. The result is only evidence for `vitals.occupancy`, which decides.
"""

from collections import deque
from statistics import median
from typing import Literal

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.sensors.pressure.mat import STEP_S, SURE_STEPS, MatStep, is_fine
from sleepmon.sensors.pressure.settings import MatSettings

STATES = ("empty", "sitting", "lying")
TRANSITIONS = np.array([[0.97, 0.02, 0.01], [0.01, 0.98, 0.01], [0.001, 0.004, 0.995]])
"""The probability of going from each state to each in a step. People mostly get in and out by way of sitting."""
SEAT_SHARE = 0.27
"""The length of a seat, as a share of the mat's: half a metre of a full bed."""
SITTING_LOAD = (0.74, 0.92)
"""The share of the load within one seat's length. Under the first is surely lying, and over the second sitting."""
SHAPE_ROWS, SHAPE_LENGTH_M = 4, 0.6
"""A mat needs this many rows and this length to tell sitting from lying."""
EDGE_SHARE = 0.27
"""This share of the width, on each side, is the edge."""
EXIT_SHARE = 0.25
"""A person has left when under this share of their lightest settled weight remains. Creep leaves less behind, and
sitting up keeps more."""
EXIT_SHARE_NO_ZERO = 0.35
"""The share is higher if the empty bed has never been seen, since the weight then includes the offset."""
EXIT_SHARE_BARE, EXIT_SHARE_CONTACT = 0.6, 0.1
"""The share on a fine mat that shows no contact, and on one that still does, which may be a child just laid down."""
ARRIVAL_SHARE = 0.02
"""An arrival adds this share of the last person's weight. A newborn is more of any adult, and a pillow is less."""
OBJECT_CREEP = 0.1
"""The share of an object's weight by which it may creep."""
ARRIVAL_RISE = 0.5
"""On a coarse mat with an unknown zero, an arrival adds this share of the first reading. A smaller rise may be a
sleeper turning, unless the mat has shown no life for `OBJECT_S`."""
ARRIVAL_NOISES = 20.0
"""An arrival also adds this many times the noise of the mat's total."""
EXIT_CHANGES = 12.0
"""An exit also removes this many times the baseline change, as a scale may have been zeroed under the sleeper."""
RESTART_S = 10.0
"""A scale that restarts is silent for less than this. Weight that vanishes meanwhile was zeroed, and has not left."""
INSTANT_S, INSTANT_SHARE = 0.3, 0.8
"""Nobody takes this share of their weight off a bed in this time, so such a jump to a reading of 0 is a zeroing too."""
EXIT_STILL_S = 1.0
"""A coarse mat must be still for this long to be empty, since a turn can unload it for a moment."""
NOISE_FRAMES = 40
DRIFT_S = 30.0
"""The time constant with which an empty bed's total follows creep."""
RESTLESS_S = 5.0
"""Putting something down takes less time than this. Getting into bed takes more."""
OBJECT_S = 15.0
"""A new load is an object after this long without movement or life. That is two slow breaths, and before any alarm."""
SETTLED_S = 10.0
"""After this much stillness a load can be weighed, and judged for life."""
BEDDING_COVER = 0.6
"""A load that presses evenly on more than this share of the mat is bedding, since no body does."""

Load = Literal["unknown", "none", "new", "object", "person"]
Life = Literal["none", "faint", "rhythmic"]
"""`faint` tells a person from an object. Only `rhythmic`, a steady breath or heartbeat, overrules an empty bed."""


def shows_shape(settings: MatSettings) -> bool:
    """Whether the mat can tell sitting from lying."""
    return settings.shape[0] >= SHAPE_ROWS and settings.length_m >= SHAPE_LENGTH_M


class LoadClassifier:
    """A state machine for what is on the bed. Weights are sums of raw cells."""

    def __init__(self, settings: MatSettings) -> None:
        self.bed = ""
        """The `bed` fact."""
        self.place = ""
        self._fine, self._shaped = is_fine(settings), shows_shape(settings)
        self._load: Load = "unknown"
        self._probabilities = np.ones(len(STATES)) / len(STATES)
        self._empty: float | None = None
        """The total without the person, including any object that was there first."""
        if settings.empty_level is not None and not self._fine:
            self._empty, self._load = settings.empty_level * settings.rows * settings.columns, "none"
        self._totals: deque[float] = deque(maxlen=SURE_STEPS)
        self._frame_totals: deque[float] = deque(maxlen=NOISE_FRAMES)
        self._first: float | None = None
        self._weight = self._last_weight = self._object_weight = self._restless_s = self._lifeless_s = 0.0
        self._last_frame = (-np.inf, 0.0)
        """The time and the total of the last frame."""
        self._still_s = 0.0
        self._saw_arrival = self._settled = False

    @property
    def occupied(self) -> bool:
        """Whether someone is, or may be, in bed."""
        return self._load not in ("none", "object")

    @property
    def unconfirmed(self) -> bool:
        """Whether a sign of life would change the classification."""
        return self._load != "person"

    def add(self, step: MatStep, still_s: float, life: Life, baseline_change: float, *, body: bool) -> None:
        """`still_s` is the time since the last large movement. `body` is false for a shape known not to be one."""
        if self._follow_zeroing(step, still_s, baseline_change):
            return
        self._totals.append(float(step.cells.sum()) / len(step.cells))
        self._frame_totals.extend(step.cells.sum(axis=1).tolist())
        if len(self._totals) < SURE_STEPS:
            return
        total = median(self._totals)
        if self._load == "unknown":
            self._start(step, total, life)
        elif self.occupied:
            self._detect_exit(step, total, still_s, baseline_change)
        else:
            self._detect_arrival(step, total, life)
            still_s = 0.0
        state = self._likeliest(step.load, moving=not still_s)
        if self._load == "new":
            self._classify_new_load(step, total, still_s, life, lying=self._shaped and state == "lying", body=body)
        self.bed = "" if self._load == "unknown" else "object" if self._load == "object" else state
        self.place = _place(step.load) if self.bed == "sitting" else ""

    def _follow_zeroing(self, step: MatStep, still_s: float, baseline_change: float) -> bool:
        """Move the zero with a scale that has zeroed itself under a still sleeper, and tell whether it has.

        A jump away from 0 is followed as well, which undoes the effect of one blank frame.
        """
        times, totals = np.r_[self._last_frame[0], step.times], np.r_[self._last_frame[1], step.cells.sum(axis=1)]
        self._last_frame, was_still_s, self._still_s = (times[-1], totals[-1]), self._still_s, still_s
        if self._load != "person" or self._fine:
            return False
        jump, weight = float(totals[-1] - totals[0]), max(abs(self._weight), EXIT_CHANGES * baseline_change)
        restarted = 0 < step.gap_s < RESTART_S and abs(jump) > weight / 2
        leap = abs(np.diff(totals))[np.diff(times) <= INSTANT_S].max(initial=0)
        at_zero = abs(totals[[0, -1]]).min() < 2 * baseline_change
        if not (restarted or (was_still_s and at_zero and min(leap, abs(jump)) > INSTANT_SHARE * weight)):
            return False
        self._empty, self._still_s = (self._empty or 0.0) + jump, was_still_s
        self._totals.extend([self._totals[-1] + jump] * SURE_STEPS)
        return True

    def _start(self, step: MatStep, total: float, life: Life) -> None:
        """A fine mat shows at once whether it is empty. A coarse one waits for life, or for a load to arrive."""
        if self._fine:
            self._empty = total if step.bare else min(self._totals[-1] - float(step.load.sum()), total)
            self._load, self._weight = "none" if step.bare else "new", total - self._empty
            return
        self._first = total if self._first is None else min(self._first, total)
        self._lifeless_s += STEP_S
        rise = ARRIVAL_RISE * abs(self._first) if self._lifeless_s < OBJECT_S else 0.0
        if total - self._first > max(rise, self._noise_margin()):
            self._empty = self._first
            self._arrive(total)
        elif life != "none":
            self._load, self._weight = "person", total

    def _detect_arrival(self, step: MatStep, total: float, life: Life) -> None:
        """With nobody in bed, detect an arrival, the removal of an object or a sign of life, or else follow the
        creep."""
        assert self._empty is not None
        added = total - self._empty
        least = max(ARRIVAL_SHARE * self._last_weight, OBJECT_CREEP * self._object_weight)
        if added > least and not step.bare and added > self._noise_margin():
            self._arrive(total)
        elif self._load == "object" and (step.bare or added < (EXIT_SHARE - 1) * self._object_weight):
            self._load, self._empty, self._object_weight = "none", total, 0.0
        elif life == "rhythmic" or (life == "faint" and self._load == "object"):
            self._weight = self._object_weight or self._last_weight or abs(total)
            self._load, self._empty, self._object_weight = "person", total - self._weight, 0.0
        elif self._load == "none" and added < 0:
            self._empty = total
        elif added > -OBJECT_CREEP * self._object_weight:
            self._empty += added * STEP_S / DRIFT_S

    def _arrive(self, total: float) -> None:
        self._load, self._weight, self._restless_s, self._saw_arrival = "new", total - (self._empty or 0.0), 0.0, True

    def _detect_exit(self, step: MatStep, total: float, still_s: float, baseline_change: float) -> None:
        """Detect an exit. It is judged against the lightest settled weight, so a visitor who gets up is no exit."""
        weight = total - (self._empty or 0.0)
        if self._fine:
            share, least = EXIT_SHARE_BARE if step.bare else EXIT_SHARE_CONTACT, 0.0
        else:
            share, least = EXIT_SHARE_NO_ZERO if self._empty is None else EXIT_SHARE, EXIT_CHANGES * baseline_change
        if self._weight - weight > max((1 - share) * abs(self._weight), least):
            if not self._fine and still_s < EXIT_STILL_S:
                return
            self._last_weight = self._weight if self._load == "person" else self._last_weight
            stays = self._object_weight and not step.bare and weight > -self._object_weight / 2
            self._load, self._empty = ("object", self._empty) if stays else ("none", total)
            self._object_weight = self._object_weight if stays else 0.0
            self._settled = False
        elif still_s >= SETTLED_S:
            self._weight, self._settled = min(self._weight, weight) if self._settled else weight, True
        elif not self._settled:
            self._weight = max(self._weight, weight)

    def _classify_new_load(
        self, step: MatStep, total: float, still_s: float, life: Life, *, lying: bool, body: bool
    ) -> None:
        """Classify a new load. It counts as a person until shown otherwise, and always if it lies like a body."""
        self._restless_s += 0.0 if still_s else STEP_S
        if life != "none" or self._restless_s > RESTLESS_S:
            self._load = "person"
        elif still_s < OBJECT_S:
            return
        elif self._fine and np.mean(step.load > step.load.max() / 4) > BEDDING_COVER:
            self._load, self._empty, self._settled = "none", total, False
        elif lying and (body or not self._saw_arrival):
            self._load = "person"
        else:
            self._object_weight += total - (self._empty or 0.0)
            self._load, self._empty, self._settled = "object", total, False

    def _likeliest(self, load: Floats, *, moving: bool) -> str:
        """One step of the forward algorithm.

        The weight decides `empty`. The shape tells sitting from lying, and counts for less during a movement.
        """
        sitting = float(np.interp(_seat_share(load), SITTING_LOAD, (0.02, 0.98))) if self._shaped else 0.0
        evidence = np.array([0, sitting, 1 - sitting]) ** (0.5 if moving else 1) if self.occupied else np.eye(3)[0]
        probabilities = self._probabilities @ TRANSITIONS * evidence
        self._probabilities = probabilities / probabilities.sum()
        return STATES[int(probabilities.argmax())]

    def _noise_margin(self) -> float:
        """The weight that an arrival must add. Whole counts are uncertain by half a count, however steady they are."""
        totals = np.array(self._frame_totals)
        return ARRIVAL_NOISES * max(float(np.median(abs(np.diff(totals, 2)))), 0.5 * (totals % 1 == 0).all())


def _seat_share(load: Floats) -> float:
    """The largest share of the load within one seat's length."""
    by_row = np.where(load > load.max() / 50, load, 0).sum(axis=1)
    rows = SEAT_SHARE * by_row.size
    seat = np.r_[np.ones(int(rows)), rows % 1]
    return float(np.convolve(by_row, seat).max() / by_row.sum()) if by_row.any() else 0.0


def _place(load: Floats) -> str:
    columns = load.shape[1]
    if columns < 3 or not load.any():
        return ""
    by_column = np.where(load > load.max() / 2, load, 0).sum(axis=0)
    centre = by_column @ (np.arange(columns) + 0.5) / by_column.sum() / columns
    return "middle" if EDGE_SHARE < centre < 1 - EDGE_SHARE else "edge"
