"""The cost of working on files."""

import sys
import time
from itertools import islice, pairwise
from pathlib import Path

import cv2

from sleepmon.config.load import load_profile
from sleepmon.pipeline.sensors import build_sensor
from sleepmon.sources.files import open_recording
from tests.benchmarks.measure import SLEEPMON, Result, analysis, best, cost, h264, in_turn, scratch
from tests.support.terminal import terminal
from tests.validation.figure import DATA

DECODE = "import cv2, sys\nvideo = cv2.VideoCapture(sys.argv[1])\nwhile video.read()[0]: pass"
NEUROKIT = """
import sys, edfio, neurokit2
flow = next(signal for signal in edfio.read_edf(sys.argv[1]).signals if "flow" in signal.label.lower())
neurokit2.rsp_process(flow.data, sampling_rate=round(flow.sampling_frequency))"""
RELEASE = "369c73e"
SCENE_CRF = {"camera": 23, "fg": 23, "face-pulse": 12}
"""x264's own default, except where that would erase the pulse."""


def video():
    for profile, name in (("camera", "camera"), ("fg", "fg"), ("face-pulse", "face")):
        yield _over_decoding(profile, DATA / "scenes" / f"{name}.mp4", "shared scene")


def scenes():
    """Six minutes of the simulator, at the size of a camera's small stream."""
    for profile, crf in SCENE_CRF.items():
        lossless = scratch() / "scene.mkv"
        cost(SLEEPMON, "simulate", profile, "--minutes", 6, "--seed", 17, "--out", lossless)
        scale = "scale=640:480:force_original_aspect_ratio=decrease:force_divisible_by=2"
        yield _over_decoding(profile, h264(lossless, "-vf", scale, "-crf", crf), "simulated scene")
        lossless.unlink()


def _over_decoding(profile, path, scene):
    decoding, whole = in_turn(lambda: cost(sys.executable, "-c", DECODE, path), lambda: analysis(profile, path))
    return Result(f"{profile}, {scene}: CPU as a multiple of decoding alone", whole.cpu_s / decoding.cpu_s, most=1.5)


def against_flow():
    profile = load_profile("camera")
    sensor = build_sensor("camera", profile)
    frames = list(islice(open_recording(DATA / "scenes" / "camera.mp4", profile.source, sensor.intake), 300, 700))
    began = time.process_time()
    for frame in frames:
        sensor.feed(frame)
    ours = time.process_time() - began
    for before, after in pairwise(frames):
        cv2.calcOpticalFlowFarneback(before.image, after.image, None, 0.5, 3, 15, 3, 5, 1.2, 0)
    yield Result("camera: times cheaper than Farneback flow", (time.process_time() - began - ours) / ours, least=10)


def waveform():
    night = DATA / "cpap" / "night.edf"
    ours, theirs = in_turn(lambda: analysis("waveform", night), lambda: cost(sys.executable, "-c", NEUROKIT, night))
    yield Result("8.9 h of airflow: CPU seconds", ours.cpu_s)
    yield Result("times less CPU than NeuroKit2", theirs.cpu_s / ours.cpu_s, least=8)


def belt():
    """Against the first release, which is taken from this checkout's history."""
    night, release = DATA / "healthy" / "person07.csv.gz", scratch()
    cost("git", "-C", Path(__file__).parents[2], "archive", "-o", release / "all.tar", RELEASE, "sleepmon", "profiles")
    cost("tar", "-C", release, "-xf", release / "all.tar")
    released = (
        "env",
        "-C",
        release,
        sys.executable,
        "-m",
        "sleepmon",
        "analyze",
        "waveform",
        night.absolute(),
        "--out",
    )
    ours, theirs = in_turn(lambda: analysis("waveform", night), lambda: cost(*released, scratch()))
    yield Result("9.4 h of a belt at 20 Hz: CPU seconds", ours.cpu_s)
    yield Result("share of the first release's CPU", ours.cpu_s / theirs.cpu_s, most=0.5)


def pressure():
    scene = scratch() / "mat.csv"
    cost(SLEEPMON, "simulate", "pressure-bed", "--minutes", 30, "--out", scene)
    yield Result("pressure-bed with joints: times real time", 1800 / analysis("pressure-bed", scene).cpu_s, least=50)


def review():
    folder = scratch()
    cost(SLEEPMON, "simulate", "waveform", "--minutes", 600, "--out", folder / "belts.csv")
    analysis("waveform", folder / "belts.csv", out=folder / "night")

    def opening_s():
        began = time.perf_counter()
        with terminal("review", folder / "night") as screen:
            screen.sees(b"apnea")
            return time.perf_counter() - began

    yield Result("review of 10 h: seconds to the first screen", best(opening_s), most=2)
