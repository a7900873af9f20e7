"""The pressure bed: joins weighing, posture, breathing and pulse, each of which helps the others.

After Harada, "Body motion measurement with a pressure sensor distribution bed". Each part names its own departures.
"""

from typing import Literal

import numpy as np

from sleepmon.core.model import Mark, View
from sleepmon.core.samples import Fact, Floats, Intake, LeadIn, Rows, Sample, Signals
from sleepmon.core.settings.breathing import BreathingSettings
from sleepmon.sensors.base import Sensor
from sleepmon.sensors.pressure.activity import FIRST_S, Activity
from sleepmon.sensors.pressure.breathing import LOOK_S, BreathFollower
from sleepmon.sensors.pressure.count import Count
from sleepmon.sensors.pressure.history import MatHistory, MatWindow
from sleepmon.sensors.pressure.limits import BREATHING_RATE_HZ, FrozenWatch, limits, shows_efforts
from sleepmon.sensors.pressure.mat import STEP_S, Mat, MatStep, is_fine
from sleepmon.sensors.pressure.pattern import SURE, find_pattern
from sleepmon.sensors.pressure.pose import SteadyPosture
from sleepmon.sensors.pressure.posture.recognise import unfit_reason
from sleepmon.sensors.pressure.pulse import SURE_MARGIN, PulseFollower
from sleepmon.sensors.pressure.settings import MatSettings
from sleepmon.sensors.pressure.trunk import Trunk
from sleepmon.sensors.pressure.visitor import VisitorWatch
from sleepmon.sensors.pressure.weighing import SETTLED_S, Life, Weighing

VACANT_EVERY_S = 4.0
"""How often an empty bed, or an object, is searched for life."""
VISITOR_S = 3.0
"""A load is still for this long before it is compared with the sleeper's."""
RECENT_S = 10.0
"""Enough of the past to settle every filter."""


class PressureSensor(Sensor):
    """Reads any mat from one cell to 64 x 64. `activity` is the log ratio of the activity index to quiet lying."""

    channels = ("breathing", "chest", "abdomen", "movement", "pulse", "activity")
    presence_rank = 3

    def __init__(self, settings: MatSettings, breathing: BreathingSettings) -> None:
        self._settings = settings
        self.intake = Intake("cells", cells=settings.rows * settings.columns)
        self._mat, self._history = Mat(settings), MatHistory(settings.shape)
        self._activity, self._weighing, self._frozen = Activity(), Weighing(settings), FrozenWatch()
        self._fastest_hz = breathing.max_rate / 60
        self._pose, self._breathing = (
            SteadyPosture(settings.cell_m),
            BreathFollower(self._history.patch_rows, self._fastest_hz),
        )
        self._count = Count() if settings.breathing_method == "activity" else None
        self._pulse = PulseFollower(settings.pulse_method)
        self._shows_posture = not unfit_reason(settings.shape, settings.cell_m)
        self._visitors = VisitorWatch()
        self._told: dict[str, str] = {}
        self._load: Floats | None = None
        self._moved_s: float | None = None
        self._searched_s = self._restless_s = -np.inf
        self._peak = 0.0

    def feed(self, sample: Sample) -> Signals | None:
        assert isinstance(sample, Rows)
        parts = [part for step in self._mat.steps(sample) if (part := self._step(step))]
        if len(parts) < 2:
            return parts[0] if parts else None
        return Signals(
            np.concatenate([part.times for part in parts]),
            {name: np.concatenate([part.channels[name] for part in parts]) for name in parts[0].channels},
            tuple(fact for part in parts for fact in part.facts),
            tuple(lead_in for part in parts for lead_in in part.lead_ins),
        )

    def relearn(self) -> None:
        self._breathing = BreathFollower(self._history.patch_rows, self._fastest_hz)

    def view(self) -> View | None:
        """Marks the chest and the abdomen. An empty bed keeps the last load's scale, so that its noise stays dark."""
        if self._load is None:
            return None
        shares = np.minimum(self._load / self._peak, 1) if self._peak else np.zeros_like(self._load)
        length_m, width_m = self._settings.size_m
        caption = ", ".join(filter(None, (self._told.get(name) for name in ("bed", "posture", "place"))))
        levels = (255 * shares**0.6).astype(np.uint8).tobytes()
        places = [body.parts["chest"], body.parts["abdomen"]] if (body := self._pose.body) else []
        marks = tuple(Mark(x / width_m, y / length_m, "region") for x, y in places)
        return View("map", width_m / length_m, self._load.shape[1], levels, marks, caption=caption)

    def notes(self) -> tuple[str, ...]:
        return limits(self._settings, self._history.frame_rate_hz)

    def _step(self, step: MatStep) -> Signals | None:
        new = self._history.add(step)
        if not new.times.size:
            return None
        time_s, load = float(new.times[-1]), self._history.patches(step.load)[0]
        weight = (float(load.sum()) or np.inf) if self._weighing.occupied and not step.bare else 0.0
        self._activity.add(new, load, weight, self._breathing.shape, breathing=self._breathing.found is not None)
        if self._moved_s is None or self._activity.movement >= 1:
            self._doubt_movement(time_s, load)
            self._moved(time_s)
        assert self._moved_s is not None
        still_s = min(time_s - self._moved_s, self._history.seconds + STEP_S)
        lead_ins, life = self._study(time_s, self._moved_s, load) if still_s else ([], "none")
        self._weigh(step, time_s, still_s, life)
        channels = self._channels(new, self._moved_s, load)
        return Signals(new.times, channels, self._facts(step, time_s), tuple(lead_ins))

    def _doubt_movement(self, time_s: float, load: Floats) -> None:
        """Breathing can grow so much with a turn that it passes for movement. Unlike movement, it has a pattern."""
        if self._moved_s is None or time_s - self._moved_s > RECENT_S:
            self._restless_s = time_s
        elif time_s - self._restless_s > FIRST_S + RECENT_S / 2:
            self._restless_s += RECENT_S / 2
            found = find_pattern(self._history.since(time_s - FIRST_S), load, self._fastest_hz)
            if found and found.evidence >= SURE:
                self._activity.rebase(FIRST_S)

    def _trunk(self, load: Floats) -> Trunk:
        """A seat shows neither chest nor abdomen, and its breathing may well be the whole load swelling."""
        detailed = shows_efforts(self._settings) and self._weighing.bed != "sitting"
        return Trunk(self._history.patch_rows, load, self._pose.body, detailed=detailed)

    def _moved(self, time_s: float) -> None:
        self._moved_s = time_s
        self._breathing.moved(time_s)
        self._pulse.moved()

    def _study(self, time_s: float, moved_s: float, load: Floats) -> tuple[list[LeadIn], Life]:
        """Look over the time since the last movement for breathing, a heartbeat, and any other sign of life."""
        occupied = self._weighing.occupied
        if not (self._breathing.due(time_s) or self._pulse.due(time_s)):
            return [], "none"
        if not occupied and time_s - self._searched_s < VACANT_EVERY_S:
            return [], "none"
        self._searched_s = time_s
        still, lead_ins = self._history.since(moved_s), []
        if not self._weighing.doubtful and is_fine(self._settings) and still.seconds >= VISITOR_S:
            self._visitors.add(load)
        if (clear := self._visitors.clear) is not None:
            still, load = MatWindow(still.times, still.values * clear), load * clear
        if self._breathing.due(time_s) and self._history.frame_rate_hz >= BREATHING_RATE_HZ:
            lead_in = self._breathing.learn(still, self._trunk(load))
            if lead_in:
                self._activity.rebase(still.seconds)
            lead_ins.append(None if self._count else lead_in)
        if self._pulse.due(time_s):
            lead_ins.append(self._pulse.learn(still.last(LOOK_S), self._breathing.found))
        life = self._life(still, load) if self._weighing.doubtful else "none"
        return [lead_in for lead_in in lead_ins if lead_in and occupied], life

    def _life(self, still: MatWindow, load: Floats) -> Life:
        """Uneven breathing takes the whole history to be sure of. The shortest look is clear of any settling."""
        found = self._breathing.found
        if found and found.evidence < SURE and still.seconds > LOOK_S:
            found = find_pattern(still, load, self._fastest_hz) or found
        if (found and found.evidence >= SURE and still.seconds >= 2 * RECENT_S) or self._pulse.margin >= SURE_MARGIN:
            return "rhythmic"
        if still.seconds < SETTLED_S or self._weighing.bed == "empty":
            return "none"
        alive = found or any(self._activity.alive(still.last(span_s), load) for span_s in (LOOK_S, SETTLED_S))
        return "faint" if alive else "none"

    def _weigh(self, step: MatStep, time_s: float, still_s: float, life: Life) -> None:
        weighing, was_occupied = self._weighing, self._weighing.occupied
        body = not self._shows_posture or self._pose.body is not None
        weighing.add(step, still_s, life, self._activity.usual_change, body=body)
        if weighing.occupied != was_occupied:
            self._breathing, self._visitors = BreathFollower(self._history.patch_rows, self._fastest_hz), VisitorWatch()
            if life == "none":
                self._moved(time_s)
            else:
                self._activity.rebase(still_s)
        if weighing.bed == "empty" and not step.bare:
            self._mat.tare()
        if weighing.bed != "lying":
            self._pose = SteadyPosture(self._settings.cell_m)
        elif self._shows_posture:
            self._pose.add(time_s, step.load, moving=not still_s)
        self._load = step.load
        if weighing.bed != "empty" and not step.bare:
            self._peak = max(float(step.load.max()), 0.0 if still_s else self._peak)

    def _channels(self, new: MatWindow, moved_s: float, load: Floats) -> dict[str, Floats]:
        frames = new.times.size
        curves, pulse, qualities = np.zeros((frames, 3)), np.full(frames, np.nan), (0.0, 0.0)
        if self._weighing.occupied:
            recent = self._history.since(max(moved_s, new.times[-1] - RECENT_S))
            curves, pulse = self._breathing.read(new), self._pulse.read(recent)[-frames:]
            if new.times[-1] > moved_s:
                self._breathing.follow(recent, self._trunk(load))
            qualities = self._breathing.quality, self._pulse.quality
            if self._count:
                curves[:, 0], curves[:, 1:] = self._count.read(recent, frames, load), np.nan
        steady = {
            "movement": self._activity.movement,
            "activity": self._activity.log_ratio,
            "breathing_quality": qualities[0],
            "pulse_quality": qualities[1],
        }
        waves = {"breathing": curves[:, 0], "chest": curves[:, 1], "abdomen": curves[:, 2], "pulse": pulse}
        return waves | {name: np.full(frames, value) for name, value in steady.items()}

    def _facts(self, step: MatStep, time_s: float) -> tuple[Fact, ...]:
        """Those that have changed."""
        now: dict[Literal["bed", "posture", "place", "blind"], str] = {
            "bed": self._weighing.bed,
            "posture": self._pose.posture or "",
            "place": self._weighing.place,
            "blind": self._frozen.reason(step, occupied=self._weighing.occupied),
        }
        facts = tuple(Fact(time_s, name, value) for name, value in now.items() if value != self._told.get(name, ""))
        self._told.update((fact.name, fact.value) for fact in facts)
        return facts
