"""The cost of working on files."""

import sys
import time
from itertools import islice, pairwise

import cv2

from sleepmon.config.load import load_profile
from sleepmon.pipeline.sensors import build_sensor
from sleepmon.sources.files import open_recording
from tests.benchmarks.measure import SLEEPMON, Result, analysis, best, cost, scratch
from tests.support.terminal import terminal
from tests.validation.figure import DATA

DECODE = "import cv2, sys\nvideo = cv2.VideoCapture(sys.argv[1])\nwhile video.read()[0]: pass"
NEUROKIT = """
import sys, edfio, neurokit2
flow = next(signal for signal in edfio.read_edf(sys.argv[1]).signals if "flow" in signal.label.lower())
neurokit2.rsp_process(flow.data, sampling_rate=round(flow.sampling_frequency))"""


def video():
    for profile, name, most in (("camera", "camera", 2.5), ("fg", "fg", 2.5), ("face-pulse", "face", 4)):
        path = DATA / "scenes" / f"{name}.mp4"
        decoding = best(lambda path=path: cost(sys.executable, "-c", DECODE, path))
        whole = best(lambda profile=profile, path=path: analysis(profile, path))
        yield Result(f"{profile}: CPU as a multiple of decoding alone", whole.cpu_s / decoding.cpu_s, most=most)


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
    ours = best(lambda: analysis("waveform", night))
    yield Result("8.9 h of waveform: seconds", ours.wall_s)
    yield Result(
        "times faster than NeuroKit2", cost(sys.executable, "-c", NEUROKIT, night).wall_s / ours.wall_s, least=3
    )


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
