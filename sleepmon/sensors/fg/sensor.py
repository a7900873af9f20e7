"""The fibre-grating (FG) sensor. It takes video of a projected dot matrix, and gives breathing, movement and occupancy.

A change in the height of the bedding moves each spot sideways in the picture, so the summed motion of the spots follows
the lung volume. After Aoki, "Development of a non-contact respiration monitoring system for sleepers using
near-infrared bright spot matrix irradiation" (thesis, Keio University; in Japanese). Each module names its departures.
"""

from math import inf, nan

import numpy as np

from sleepmon.core.model import View
from sleepmon.core.samples import Frame, Image, Intake, Sample, Signals
from sleepmon.sensors.base import Sensor
from sleepmon.sensors.facts import FactLog
from sleepmon.sensors.fg.measurement import FgMeasurement, FgReading
from sleepmon.sensors.fg.paper import PAPER_FRAME_S, PaperMeasures
from sleepmon.sensors.fg.settings import FgSettings
from sleepmon.sensors.fg.spots import measure_pattern
from sleepmon.sensors.fg.tracking import SpotTracker
from sleepmon.sensors.images import to_grey

SHIFT_S = 0.12
"""Frames are averaged until this much time has passed, which leaves 4 to 8 samples a second."""
BLOCK_S = 0.7
"""Samples are handed on about this often."""
SEARCH_S = 1.0
"""How often a picture without spots is searched again."""
LOST_S = 1.0
"""The sensor is blind after this long without spots, so that one corrupt frame raises no alarm."""
MIN_SIDE_PX = 48
MAX_HIDDEN = 0.75
"""The sensor is blind with more of the sleeper's spots hidden, since hiding could then pass for an apnea."""
MAX_MARKS = 800
NO_SPOTS = "no pattern of spots: check that the projector is on, and the lens uncovered, focused and not overexposed"
HIDDEN = "the spots on the sleeper are hidden: remove what is in the way, or use lighter bedding"
COLUMNS = ("breathing", *FgReading._fields[:-1], "breathing_quality")
UNKNOWN = (nan,) * (len(COLUMNS) - 1) + (0.0,)


class FgSensor(Sensor):
    """`breathing`, `chest` and `abdomen` are summed pixels, or millilitres wherever `volume_ml` has a value."""

    intake = Intake("video")
    presence_rank = 2
    least_rate_hz = 3.5

    def __init__(self, settings: FgSettings) -> None:
        self._settings = settings
        self.channels = tuple(name for name in COLUMNS[:-1] if name != "volume_ml" or settings.has_geometry)
        self._paper = PaperMeasures(settings.stopped_volume_px)
        self._tracking: tuple[SpotTracker, FgMeasurement] | None = None
        self._format: tuple[tuple[int, ...], object] = ((0, 0), None)
        self._frame_times: list[float] = []
        self._shift_s = self._frame_s = self._search_s = self._seen_s = self._given_s = -inf
        self._lost, self._failed = True, False
        self._rows: list[tuple[float, ...]] = []
        self._facts = FactLog()

    def feed(self, sample: Sample) -> Signals | None:
        assert isinstance(sample, Frame)
        image, time_s = self._crop(sample.image), sample.time_s
        if (image.shape, image.dtype) != self._format:
            self._format, self._tracking, self._lost = (image.shape, image.dtype), None, True
        if self._tracking is None or self._lost:
            self._search(image, time_s)
        else:
            self._follow(image, time_s, *self._tracking)
        return self._take_signals() if self._rows and time_s - self._given_s >= BLOCK_S else None

    def relearn(self) -> None:
        if self._tracking:
            self._tracking[1].relearn()

    def view(self) -> View:
        height, width = self._format[0]
        marks = self._tracking[1].marks(width, height, MAX_MARKS) if self._tracking and not self._lost else ()
        return View("spots", width / height if height else 4 / 3, marks=marks, caption="" if marks else "no spots")

    def notes(self) -> tuple[str, ...]:
        if self._tracking is None:
            return ()
        bed, notes = self._tracking[1].bed, []
        if not self._settings.has_geometry:
            notes.append("Millilitres and posture need fg.distance_mm, fg.baseline_mm and fg.focal_px.")
        elif bed.reference is None:
            notes.append("Millilitres and posture need a sight of the empty bed, or fg.empty_grid.")
        elif not self._settings.empty_grid:
            numbers = ", ".join(f"{number:.6g}" for number in bed.reference.numbers)
            notes.append(f"To keep this empty bed as the reference, set fg.empty_grid = [{numbers}]")
        if self._facts.current["bed"] == "lying" and not bed.rise_known:
            notes.append("If the breathing wave is upside down, set fg.baseline_deg.")
        return tuple(notes)

    def _crop(self, image: Image) -> Image:
        left, top, right, bottom = self._settings.region
        height, width = image.shape[:2]
        image = image[int(top * height) : int(bottom * height) + 1, int(left * width) : int(right * width) + 1]
        return to_grey(image)

    def _search(self, image: Image, time_s: float) -> None:
        """Look for the pattern. If it is the one that was lost, the measurement of the bed carries on."""
        if self._seen_s == -inf:
            self._seen_s = time_s
        overdue = time_s - self._seen_s >= LOST_S
        if time_s - self._search_s >= SEARCH_S or not overdue:
            self._search_s = time_s
            if min(image.shape) >= MIN_SIDE_PX and (pattern := measure_pattern(image, self._settings)):
                if self._tracking is None or not pattern.is_like(self._tracking[0].pattern):
                    tracker = SpotTracker(image, pattern, self._settings)
                    self._tracking = tracker, FgMeasurement(tracker, self._optical_centre(image), self._settings)
                self._lost, self._shift_s, self._frame_s, self._frame_times = False, time_s, time_s, []
        if overdue and (self._lost or self._failed):
            self._facts.update(time_s, {"blind": NO_SPOTS, "bed": "", "posture": ""})
        self._rows.append((time_s, *UNKNOWN))

    def _optical_centre(self, image: Image) -> complex:
        left, top, right, bottom = self._settings.region
        return complex(image.shape[1] * (0.5 - left) / (right - left), image.shape[0] * (0.5 - top) / (bottom - top))

    def _follow(self, image: Image, time_s: float, tracker: SpotTracker, measurement: FgMeasurement) -> None:
        tracker.add_frame(image)
        self._frame_times.append(time_s)
        if time_s - self._frame_s < SHIFT_S:
            return
        mean_s = sum(self._frame_times) / len(self._frame_times)
        span_s, self._shift_s, self._frame_s, self._frame_times = mean_s - self._shift_s, mean_s, time_s, []
        shift = tracker.shift(image, span_s)
        if shift is None:
            # Spots that are found but cannot be followed need a fresh start.
            self._tracking, self._lost, self._failed = None if self._failed else self._tracking, True, True
            self._rows.append((mean_s, *UNKNOWN))
            return
        self._seen_s, self._failed = time_s, False
        reading = measurement.update(shift, span_s)
        if measurement.hidden_share > MAX_HIDDEN:
            self._facts.update(mean_s, {"blind": HIDDEN, "bed": "", "posture": ""})
            self._rows.append((mean_s, *UNKNOWN))
            return
        self._facts.update(mean_s, {"blind": "", "bed": measurement.evidence, "posture": measurement.bed.posture or ""})
        self._paper.feed(mean_s, reading.q1, reading.movement >= 1)
        to_paper_frames = PAPER_FRAME_S / span_s
        reading = reading._replace(q1=reading.q1 * to_paper_frames, q2=reading.q2 * to_paper_frames)
        self._rows.append((mean_s, reading.chest + reading.abdomen, *reading))

    def _take_signals(self) -> Signals:
        times, *columns = np.array(self._rows).T
        channels = dict(zip(COLUMNS, columns, strict=True))
        if not self._settings.has_geometry:
            del channels["volume_ml"]
        self._rows, self._given_s = [], times[-1]
        return Signals(times, channels, self._facts.take(), tables=self._paper.take())
