"""The real PortAudio, with an ALSA device that writes to a file."""

import ctypes.util
import os
import subprocess
import sys

import numpy as np
import pytest

from sleepmon.alarms.patterns import PATTERNS
from sleepmon.alarms.tones import RATE_HZ, render

needs_portaudio = pytest.mark.skipif(
    sys.platform != "linux" or not ctypes.util.find_library("portaudio"), reason="needs libportaudio2"
)


def pulses_s(sound):
    loud = np.convolve(np.abs(sound) > 1e-3, np.ones(RATE_HZ // 200), "full") > 0
    edges = np.flatnonzero(np.diff(loud, prepend=False, append=False))
    return (edges[1::2] - edges[::2]) / RATE_HZ


def in_home(home, code):
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | {"HOME": str(home)}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def speaker_file(home):
    return f'pcm.!default {{ type file; slave.pcm "null"; file "{home}/out.raw"; format "raw" }}'


@pytest.mark.parametrize(
    ("priority", "count", "shortest", "longest"),
    [("high", 10, 0.075, 0.2), ("medium", 3, 0.125, 0.25), ("low", 2, 0.125, 0.25)],
)
def test_tones_follow_bedside_convention(priority, count, shortest, longest):
    sound = render(PATTERNS[priority], 0.8)
    lengths = pulses_s(sound)
    assert len(lengths) == count
    assert shortest <= lengths.min() <= lengths.max() <= longest
    spectrum, pitch = np.abs(np.fft.rfft(sound[: RATE_HZ // 7], RATE_HZ)), round(PATTERNS[priority].pitch_hz)
    assert 150 <= spectrum.argmax() == pytest.approx(pitch, abs=2)
    assert all(spectrum[n * pitch] > spectrum.max() / 5 for n in range(2, 6))


@needs_portaudio
def test_the_high_tone_reaches_the_device(tmp_path):
    (tmp_path / ".asoundrc").write_text(speaker_file(tmp_path))
    code = """
from sleepmon.alarms import patterns, speaker, tones
print(repr(speaker.play(tones.render(patterns.PATTERNS["high"], 0.8), "")))"""
    assert in_home(tmp_path, code) == "''\n"
    heard = np.fromfile(tmp_path / "out.raw", np.float32)
    assert (len(pulses_s(heard)), np.abs(heard).max()) == (10, pytest.approx(0.8, abs=0.01))


@needs_portaudio
def test_a_speaker_that_is_lost_is_reported_and_found_again(tmp_path):
    (tmp_path / ".asoundrc").write_text(speaker_file(tmp_path / "plugged"))
    (tmp_path / "plugged").mkdir()
    code = """
from pathlib import Path
from sleepmon.alarms import speaker
from sleepmon.alarms.settings import AlarmSettings
from tests.support.command import eventually
speaker.PROBE_S = 0.05
device, plugged = speaker.Speaker(AlarmSettings()), Path.home() / "plugged"
device.start()
eventually((plugged / "out.raw").exists)
plugged.rename(Path.home() / "unplugged")
print(eventually(lambda: device.problem)[:10])
plugged.mkdir()
eventually(lambda: not device.problem)
print(device.problem)
device.stop()"""
    assert in_home(tmp_path, code).splitlines() == ["no speaker", ""]


def test_a_missing_portaudio_is_named(tmp_path):
    code = """
import ctypes.util, numpy
ctypes.util.find_library = lambda name: None
from sleepmon.alarms.speaker import play
print(play(numpy.zeros(10, "f4"), ""))"""
    assert "libportaudio2" in in_home(tmp_path, code)
