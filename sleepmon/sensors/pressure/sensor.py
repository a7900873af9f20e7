"""The pressure bed. It takes frames of a mat, and gives occupancy, posture, movement, breathing and a pulse wave.

After Harada, "Body motion measurement with a pressure sensor distribution bed". Each module names its own departures.
The parts depend on each other: posture places the chest and abdomen, and breathing or a pulse tells a person from an
object.
"""

import numpy as np

from sleepmon.core.model import Mark, View
from sleepmon.core.samples import Fact, FactName, Floats, Intake, LeadIn, Rows, Sample, Signals
from sleepmon.core.settings.breathing import BreathingSettings
from sleepmon.sensors.base import Sensor
from sleepmon.sensors.facts import FactLog
from sleepmon.sensors.pressure.activity import BASELINE_S, ActivityMeter
from sleepmon.sensors.pressure.activity_count import ActivityCounter
from sleepmon.sensors.pressure.breathing import WINDOW_S, MatBreathing
from sleepmon.sensors.pressure.history import MatHistory, MatWindow
from sleepmon.sensors.pressure.limits import BREATHING_RATE_HZ, FrozenMatDetector, limits, shows_efforts
from sleepmon.sensors.pressure.load import SETTLED_S, Life, LoadClassifier
from sleepmon.sensors.pressure.mat import STEP_S, Mat, MatStep, is_fine
from sleepmon.sensors.pressure.pattern import SURE_EVIDENCE, find_pattern
from sleepmon.sensors.pressure.pose import SteadyPosture
from sleepmon.sensors.pressure.posture.recognise import unfit_reason
from sleepmon.sensors.pressure.pulse import SURE_MARGIN, MatPulse
from sleepmon.sensors.pressure.settings import MatSettings
from sleepmon.sensors.pressure.trunk import Trunk
from sleepmon.sensors.pressure.visitor import VisitorDetector

VACANT_EVERY_S = 4.0
"""How often an empty bed, or an object, is searched for signs of life."""
VISITOR_S = 3.0
"""A load must be still for this long before it is checked for a visitor."""
RECENT_S = 10.0
"""This much of the past is enough for every filter to settle."""


class PressureSensor(Sensor):
    """Reads any mat from one cell to 64 x 64. `activity` is the log ratio of the activity index to quiet lying."""

    channels = ("breathing", "chest", "abdomen", "movement", "pulse", "activity")
    presence_rank = 3

    def __init__(self, settings: MatSettings, breathing: BreathingSettings) -> None:
        self._settings = settings
        self.intake = Intake("cells", cells=settings.rows * settings.columns)
        self._mat, self._history = Mat(settings), MatHistory(settings.shape)
        self._activity, self._classifier, self._frozen = ActivityMeter(), LoadClassifier(settings), FrozenMatDetector()
        self._fastest_hz = breathing.max_rate / 60
        self._pose = SteadyPosture(settings.cell_m)
        self._breathing = MatBreathing(self._history.patch_rows, self._fastest_hz)
        self._count = ActivityCounter() if settings.breathing_method == "activity" else None
        self._pulse = MatPulse(settings.pulse_method)
        self._shows_posture = not unfit_reason(settings.shape, settings.cell_m)
        self._visitors = VisitorDetector()
        self._facts = FactLog()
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
        self._breathing = MatBreathing(self._history.patch_rows, self._fastest_hz)

    def view(self) -> View | None:
        """The load map, with chest and abdomen marked. An empty bed keeps the last scale, so that its noise stays
        dark."""
        if self._load is None:
            return None
        shares = np.minimum(self._load / self._peak, 1) if self._peak else np.zeros_like(self._load)
        length_m, width_m = self._settings.size_m
        facts = self._facts.current
        caption = ", ".join(filter(None, (facts["bed"], facts["posture"], facts["place"])))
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
        weight = (float(load.sum()) or np.inf) if self._classifier.occupied and not step.bare else 0.0
        self._activity.add(new, load, weight, self._breathing.shape, breathing=self._breathing.found is not None)
        if self._moved_s is None or self._activity.movement >= 1:
            self._recheck_movement(time_s, load)
            self._moved(time_s)
        assert self._moved_s is not None
        still_s = min(time_s - self._moved_s, self._history.seconds + STEP_S)
        lead_ins, life = self._search_vitals(time_s, self._moved_s, load) if still_s else ([], "none")
        self._classify_load(step, time_s, still_s, life)
        channels = self._channels(new, self._moved_s, load)
        return Signals(new.times, channels, self._changed_facts(step, time_s), tuple(lead_ins))

    def _recheck_movement(self, time_s: float, load: Floats) -> None:
        """Restart the baseline if a long movement is really breathing, which a turn can make that large."""
        if self._moved_s is None or time_s - self._moved_s > RECENT_S:
            self._restless_s = time_s
        elif time_s - self._restless_s > BASELINE_S + RECENT_S / 2:
            self._restless_s += RECENT_S / 2
            found = find_pattern(self._history.since(time_s - BASELINE_S), load, self._fastest_hz)
            if found and found.evidence >= SURE_EVIDENCE:
                self._activity.restart_baseline(BASELINE_S)

    def _trunk(self, load: Floats) -> Trunk:
        """A sitting load shows neither chest nor abdomen, and its breathing may be a common-mode change."""
        detailed = shows_efforts(self._settings) and self._classifier.bed != "sitting"
        return Trunk(self._history.patch_rows, load, self._pose.body, detailed=detailed)

    def _moved(self, time_s: float) -> None:
        self._moved_s = time_s
        self._breathing.moved(time_s)
        self._pulse.moved()

    def _search_vitals(self, time_s: float, moved_s: float, load: Floats) -> tuple[list[LeadIn], Life]:
        """Search the time since the last movement for breathing, a heartbeat, and any other sign of life."""
        occupied = self._classifier.occupied
        if not (self._breathing.due(time_s) or self._pulse.due(time_s)):
            return [], "none"
        if not occupied and time_s - self._searched_s < VACANT_EVERY_S:
            return [], "none"
        self._searched_s = time_s
        still, lead_ins = self._history.since(moved_s), []
        if not self._classifier.unconfirmed and is_fine(self._settings) and still.seconds >= VISITOR_S:
            self._visitors.add(load)
        if (clear := self._visitors.clear) is not None:
            still, load = MatWindow(still.times, still.values * clear), load * clear
        if self._breathing.due(time_s) and self._history.frame_rate_hz >= BREATHING_RATE_HZ:
            lead_in = self._breathing.learn(still, self._trunk(load))
            if lead_in:
                self._activity.restart_baseline(still.seconds)
            lead_ins.append(None if self._count else lead_in)
        if self._pulse.due(time_s):
            lead_ins.append(self._pulse.learn(still.last(WINDOW_S), self._breathing.found))
        life = self._life(still, load) if self._classifier.unconfirmed else "none"
        return [lead_in for lead_in in lead_ins if lead_in and occupied], life

    def _life(self, still: MatWindow, load: Floats) -> Life:
        """Grade the signs of life.

        Irregular breathing is tested over the whole history. Faint signs are also sought in a short window, by which
        time a new load has finished settling.
        """
        found = self._breathing.found
        if found and found.evidence < SURE_EVIDENCE and still.seconds > WINDOW_S:
            found = find_pattern(still, load, self._fastest_hz) or found
        breathes = found and found.evidence >= SURE_EVIDENCE and still.seconds >= 2 * RECENT_S
        if breathes or self._pulse.margin >= SURE_MARGIN:
            return "rhythmic"
        if still.seconds < SETTLED_S or self._classifier.bed == "empty":
            return "none"
        alive = found or any(self._activity.alive(still.last(span_s), load) for span_s in (WINDOW_S, SETTLED_S))
        return "faint" if alive else "none"

    def _classify_load(self, step: MatStep, time_s: float, still_s: float, life: Life) -> None:
        classifier, was_occupied = self._classifier, self._classifier.occupied
        body = not self._shows_posture or self._pose.body is not None
        classifier.add(step, still_s, life, self._activity.baseline_change, body=body)
        if classifier.occupied != was_occupied:
            self.relearn()
            self._visitors = VisitorDetector()
            if life == "none":
                self._moved(time_s)
            else:
                self._activity.restart_baseline(still_s)
        if classifier.bed == "empty" and not step.bare:
            self._mat.tare()
        if classifier.bed != "lying":
            self._pose = SteadyPosture(self._settings.cell_m)
        elif self._shows_posture:
            self._pose.add(time_s, step.load, moving=not still_s)
        self._load = step.load
        if classifier.bed != "empty" and not step.bare:
            self._peak = max(float(step.load.max()), 0.0 if still_s else self._peak)

    def _channels(self, new: MatWindow, moved_s: float, load: Floats) -> dict[str, Floats]:
        frames = new.times.size
        curves, pulse, qualities = np.zeros((frames, 3)), np.full(frames, np.nan), (0.0, 0.0)
        if self._classifier.occupied:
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

    def _changed_facts(self, step: MatStep, time_s: float) -> tuple[Fact, ...]:
        now: dict[FactName, str] = {
            "bed": self._classifier.bed,
            "posture": self._pose.posture or "",
            "place": self._classifier.place,
            "blind": self._frozen.reason(step, occupied=self._classifier.occupied),
        }
        self._facts.update(time_s, now)
        return self._facts.take()
