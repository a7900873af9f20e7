"""The pulse from the face, beside the papers' own method, and the breathing rate derived from real heartbeats."""

from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
from scipy import signal

from sleepmon.config.profile import Profile
from sleepmon.core.samples import Frame, Intake
from sleepmon.sensors.face.detection import SWEEP, FaceFinder
from sleepmon.sensors.face.picture import SMALL_PX
from sleepmon.sensors.images import thumbnail, to_grey
from sleepmon.simulate.face import FaceScene
from sleepmon.simulate.sleeper import Sleeper
from sleepmon.sources.files import open_recording
from sleepmon.vitals.pulse.tracker import LAG_S
from tests.support.pulse import BREATH_HOLDS, per_beat_error, track_beats, track_face, track_wave
from tests.validation.camera import table
from tests.validation.figure import Figure

SETTLE_S = 8
PAPERS = ", the papers' method"
PAPERS_LIMIT = 10
"""Grey levels of change that keep a pixel. Itoh and others do not state theirs."""


def figures(data: Path) -> Iterator[Figure]:
    for clip in table(data / "face" / "index.csv"):
        path = data / "face" / clip["file"]
        if clip["expect"] == "no_rate":
            yield from still_figures(path)
        else:
            yield from clip_figures(path, path.with_suffix(".labels.csv"), "real")
    yield from clip_figures(data / "scenes" / "face.mp4", data / "scenes" / "beats.csv", "rendered")
    yield from moving_figures(data / "face" / "turning.mp4")
    yield from protocol_figures()
    yield from stop_figures()
    yield from derived_figures(data)


def read(path: Path) -> Iterator[Frame]:
    return iter(open_recording(path, Profile().source, Intake("video", colour=True)))


def rate_errors(rates: dict[float, float], labels: Path):
    """Against the mean of the labels over the last 15 s."""
    when, truth = np.loadtxt(labels, delimiter=",", skiprows=1).T
    return np.array([abs(rate - np.interp(np.arange(t - 15, t), when, truth).mean()) for t, rate in rates.items()])


def clip_figures(path: Path, labels: Path, origin) -> Iterator[Figure]:
    """A rate is right within 5/min of the mean of the last 15 s. Only `turning` has an oximeter's labels."""
    tracked = track_face(read(path))
    settled = [reading.time_s for reading in tracked.readings if reading.time_s >= SETTLE_S]
    name = f"face, {path.stem if origin == 'real' else 'infrared scene'}"
    yield Figure(f"{name}: time to the first rate", min(tracked.shown(), default=np.nan), "s", origin)
    yield Figure(f"{name}: time with a rate", 100 * len(tracked.shown(SETTLE_S)) / len(settled), "%", origin)
    for by, rates in (("", tracked.shown()), (PAPERS, papers_rates(*papers_wave(read(path))))):
        errors = rate_errors(rates, labels)
        yield Figure(f"{name}: rates within 5/min{by}", 100 * np.mean(errors <= 5), "%", origin)
        yield Figure(f"{name}: mean rate error{by}", errors.mean(), "/min", origin)


def moving_figures(path: Path) -> Iterator[Figure]:
    """The turning head made harder. It rests for its first 11 s, and then never for more than about 3 s."""
    for name, start_s, change in (
        ("from 8 s", 8, lambda image: image),
        ("from 13 s", 13, lambda image: image),
        ("from 18 s", 18, lambda image: image),
        ("at half size", 0, lambda image: cv2.resize(image, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)),
        ("in grey", 0, to_grey),
    ):
        later = (frame for frame in read(path) if frame.time_s >= start_s)
        tracked = track_face(Frame(frame.time_s - start_s, change(frame.image)) for frame in later)
        share = len(tracked.shown(SETTLE_S)) / len(tracked.readings[SETTLE_S - 1 :])
        yield Figure(f"face, {path.stem} {name}: time with a rate", 100 * share, "%", "real")


def still_figures(path: Path) -> Iterator[Figure]:
    for by, rates in (("", track_face(read(path)).shown()), (PAPERS, papers_rates(*papers_wave(read(path))))):
        yield Figure(f"face, {path.stem}: time with a rate{by}", len(rates), "s", "rendered")


def protocol_figures(rate_hz: float = 30, script=BREATH_HOLDS) -> Iterator[Figure]:
    """The rests and breath holds of Itoh and others, who report 5-6% on people."""
    sleeper = Sleeper(script)

    def frames():
        return FaceScene(sleeper, Profile(), rate_hz=rate_hz).samples()

    beats = track_face(frames()).beats
    yield Figure("face, breath holds: beats found", 100 * beats.size / sleeper.beats.size, "%", "simulated")
    for by, found in (("", beats), (PAPERS, papers_beats(*papers_wave(frames())))):
        yield Figure(f"face, breath holds: per-beat error{by}", per_beat_error(found, sleeper.beats), "%", "simulated")


def stop_figures() -> Iterator[Figure]:
    """A wave at 20 Hz whose pulse stops after a minute while its noise goes on, at 20 rates from 48 to 110/min."""
    times, rng = np.arange(0, 100, 0.05), np.random.default_rng(0)
    for name, noise in (("clean", 0.1), ("weak", 1.5)):
        lasted = []
        for rate in np.linspace(48, 110, 20):
            angle = 2 * np.pi * rate / 60 * times
            wave = (np.cos(angle) + 0.35 * np.cos(2 * angle)) * (times < 60) + rng.normal(0, noise, times.size)
            lasted.append(max(track_wave(times, wave).shown(60), default=np.nan) - 60)
        for measure, value in (("median", np.nanmedian(lasted)), ("longest", np.nanmax(lasted))):
            yield Figure(f"pulse, a {name} one that stops: {measure} time to the last rate", value, "s", "simulated")


def derived_figures(data: Path) -> Iterator[Figure]:
    """On the nights that have both ECG beats and belts, against the belts' strongest rhythm over the same 48 s."""
    for night in table(data / "apnea" / "index.csv"):
        belts = np.genfromtxt(data / "apnea" / night["file"], delimiter=",", skip_header=1)[:, 1:]
        beats = np.loadtxt(data / "beats-apnea" / night["file"], skiprows=1)
        tracked = track_beats(beats[beats < len(belts)])
        shown = tracked.shown(60, field="breathing_rate")
        name = f"breathing from the pulse, {night['file'][:3]} (AHI {float(night['ahi']):.0f})"
        yield Figure(f"{name}: time with a rate", 100 * len(shown) / len(tracked.readings), "%", "real")
        right = [abs(rate - belt_rate(belts[int(t) - LAG_S - 48 :][:48])) <= 2 for t, rate in shown.items()]
        if right:
            yield Figure(f"{name}: rates within 2/min", 100 * np.mean(right), "%", "real")


def belt_rate(belts) -> float:
    scaled = np.nan_to_num((belts - belts.mean(axis=0)) / (belts.std(axis=0) + 1e-9))
    power = (abs(np.fft.rfft(scaled.T * np.hanning(len(belts)), 600)) ** 2).sum(axis=0)
    return 6 + power[60:].argmax() / 10


def papers_wave(frames: Iterator[Frame]):
    """The mean of the pixels that changed little, in a fixed circle on the first face, band-passed at 0.5-3 Hz.

    The face comes from sleepmon's detector, because the papers' own would miss one on its side.
    """
    before = to_grey(next(frames).image)
    finder = FaceFinder()
    region = next(filter(None, (finder.look(60 * n, thumbnail(before, SMALL_PX)) for n in range(len(SWEEP)))))
    x, y, radius = (round(length * max(before.shape)) for length in region)
    circle = cv2.circle(np.zeros_like(before), (x, y), radius, 255, cv2.FILLED)
    times, levels = [], []
    for frame in frames:
        image = to_grey(frame.image)
        times.append(frame.time_s)
        levels.append(cv2.mean(image, circle * (cv2.absdiff(image, before) < PAPERS_LIMIT))[0])
        before = image
    band = signal.butter(4, (0.5, 3), "bandpass", fs=1 / np.median(np.diff(times)), output="sos")
    return np.array(times), -signal.sosfiltfilt(band, levels)


def papers_rates(times, wave) -> dict[float, float]:
    """Each second, the highest bin of the Hann-windowed last 30 s, or of as much as there is."""
    rates = {}
    for second in range(SETTLE_S, round(times[-1]) + 1):
        window = wave[(times > second - 30) & (times <= second)]
        lines_hz = np.fft.rfftfreq(window.size, np.median(np.diff(times)))
        rates[second] = 60 * lines_hz[abs(np.fft.rfft(window * np.hanning(window.size))).argmax()]
    return rates


def papers_beats(times, wave):
    return times[signal.find_peaks(wave, height=0)[0]]
