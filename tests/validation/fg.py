"""The FG sensor on real dot patterns, on the rendered scene, and on the simulator."""

import csv
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from sleepmon.config.load import load_profile
from sleepmon.core.model import Breath
from sleepmon.core.samples import Frame, Intake
from sleepmon.simulate.sleeper import TURNS, Sleeper
from sleepmon.sources.files import open_recording
from tests.support.fg import EMPTY_GRID, GEOMETRY, Watched, film
from tests.validation.figure import Figure

SETTLE_S = 20


def figures(data: Path) -> Iterator[Figure]:
    yield from still_figures(data)
    yield from scene_figures(data)
    yield from simulator_figures()


def breathing_still(path: Path, sleeper: Sleeper) -> Iterator[Frame]:
    """A real picture of a dot pattern, whose middle is shifted up to 1.5 px by simulated breaths."""
    image = cv2.imread(str(path), cv2.IMREAD_GRAYSCALE)
    y, x = np.indices(image.shape, np.float32)
    swell = 1.5 * np.exp(-0.5 * (((x - x.mean()) / 90) ** 2 + ((y - y.mean()) / 60) ** 2))
    grain = np.random.default_rng(0).integers(0, 6, (7, *image.shape), np.uint8)
    for n in range(int(sleeper.duration_s * 4)):
        volume = float(np.interp(n / 4, sleeper.times, sleeper.volume))
        yield Frame(n / 4, cv2.add(cv2.remap(image, x - volume * swell, y, cv2.INTER_CUBIC), grain[n % 7]))


def still_figures(data: Path) -> Iterator[Figure]:
    sleeper = Sleeper([("breathing", 40)])
    correlations = [
        abs(Watched(breathing_still(path, sleeper)).correlation("breathing", sleeper.times, sleeper.volume, 10))
        for path in sorted((data / "samples").glob("dots_*.png"))
    ]
    name = "fg: waveform correlation, real dot patterns shifted by simulated breaths, worst picture"
    yield Figure(name, min(correlations), "", "simulated")


def scene_figures(data: Path) -> Iterator[Figure]:
    scenes = data / "scenes"
    night = Watched(open_recording(scenes / "fg.mp4", load_profile("fg").source, Intake("video")))
    with (scenes / "script.csv").open() as file:
        script = [(float(r["start_s"]), float(r["duration_s"]), r["label"]) for r in csv.DictReader(file)]
    calm = [(start + SETTLE_S, start + length) for start, length, label in script if label == "breathing"]
    times, volume = np.loadtxt(scenes / "volume.csv.gz", delimiter=",", skiprows=1).T
    worst = min(night.correlation("breathing", times, volume, *span) for span in calm)
    yield Figure("fg: correlation with lung volume, worst stretch", worst, "", "rendered")
    flow = volume - np.interp(times - 0.25, times, volume)
    worst = min(night.correlation("q1", times, flow, *span) for span in calm)
    yield Figure("fg: correlation with flow, worst stretch, the paper's Q1", worst, "", "rendered")

    peaks = np.loadtxt(scenes / "breaths.csv", skiprows=1)
    shown = [(row.time_s, row.breathing_rate or np.nan) for row in night.vitals]
    by_fft = zip(*night.column("fft_rate", table="fg_breaths"), strict=True)
    for method, rates in (("", shown), (", the paper's FFT", by_fft)):
        errors = [abs(rate - _rate(peaks, t)) for t, rate in rates if any(a + 5 <= t < b for a, b in calm)]
        yield Figure(f"fg: breathing rate error{method}", float(np.nanmean(errors)), "/min", "rendered")

    raised = [change.time_s for change in night.alarms if change.priority == "high" and change.action == "raised"]
    pauses = [start for start, _, label in script if label in ("central", "obstructive", "arrest")]
    delay_s = max(min((t - start for t in raised if t > start), default=np.inf) for start in pauses)
    yield Figure("fg: longest time from a pause to its alarm", delay_s, "s", "rendered")
    yield Figure("fg: high alarms beyond one for each pause", len(raised) - len(pauses), "", "rendered")


def _rate(peaks: np.ndarray, time_s: float) -> float:
    """Over the last 25 s."""
    return 60 / np.diff(peaks[(peaks > time_s - 25) & (peaks <= time_s)]).mean()


def simulator_figures(duration_s: float = 240) -> Iterator[Figure]:
    """With 0.3 px of noise on every spot, and breaths of 250 to 1,000 ml, as at a spirometer."""
    postures = [_posture_figures(posture, seed, duration_s) for seed, posture in enumerate(TURNS)]
    for name, unit, worst in (
        ("waveform correlation", "", min),
        ("breath volume R²", "", min),
        ("breath volume R², the paper's quasi tidal volume", "", min),
        ("mean error of a breath's millilitres", "%", max),
        ("breaths found", "%", min),
        ("seconds with side or flat right", "%", min),
    ):
        yield Figure(f"fg: {name}, worst of four postures", worst(each[name] for each in postures), unit, "simulated")


def _posture_figures(posture: str, seed: int, duration_s: float) -> dict[str, float]:
    scene = film([("breathing", duration_s)], posture=posture, seed=seed)
    truth = _vary_breaths(scene.sleeper)
    night = Watched(scene.samples(), *GEOMETRY, EMPTY_GRID)
    truth = [breath for breath in truth if SETTLE_S < breath.time_s < duration_s - 8]
    true_ml, found_ml = _pair(truth, [(breath.time_s, breath.volume) for breath in night.breaths])
    ends, quasi = night.column("quasi_tidal_volume_px", table="fg_breaths")
    peaks = ends - 0.6 * night.column("tidal_time_s", table="fg_breaths")[1]
    paper = _pair(truth, list(zip(peaks, quasi, strict=True)))
    right = "side" if posture in ("left", "right") else "flat"
    return {
        "waveform correlation": night.correlation("breathing", scene.sleeper.times, scene.sleeper.volume, SETTLE_S),
        "breath volume R²": _r_squared(true_ml, found_ml),
        "breath volume R², the paper's quasi tidal volume": _r_squared(*paper),
        "mean error of a breath's millilitres": 100 * np.mean(np.abs(found_ml / true_ml - 1)),
        "breaths found": 100 * true_ml.size / len(truth),
        "seconds with side or flat right": 100 * np.mean([row.posture == right for row in night.vitals[SETTLE_S:]]),
    }


def _vary_breaths(sleeper: Sleeper) -> list[Breath]:
    """Give each breath a size of its own. The breaths returned are in millilitres."""
    factors = np.random.default_rng(sleeper.seed).uniform(0.5, 2, len(sleeper.breaths))
    starts = [breath.time_s - 0.4 * breath.duration_s for breath in sleeper.breaths]
    for trace in (sleeper.chest, sleeper.abdomen, sleeper.volume):
        trace *= factors[np.searchsorted(starts, sleeper.times) - 1]
    return [Breath(b.time_s, b.duration_s, 500 * b.volume * k) for b, k in zip(sleeper.breaths, factors, strict=True)]


def _pair(truth: list[Breath], found: list[tuple[float, float]]) -> np.ndarray:
    """True and measured volumes of the breaths found within a second."""
    return np.array([(b.volume, volume) for b in truth for time_s, volume in found if abs(time_s - b.time_s) < 1]).T


def _r_squared(x: np.ndarray, y: np.ndarray) -> float:
    """Of the line through the origin, as in the paper's section 4.1.2."""
    return 1 - np.sum((y - x * (x @ y) / (x @ x)) ** 2) / np.sum((y - y.mean()) ** 2)
