"""The real PortAudio, with an ALSA device that writes to a file."""

import ctypes.util
import os
import subprocess
import sys

import numpy as np
import pytest

from sleepmon.alarms.patterns import PATTERNS
from sleepmon.alarms.tones import render

RATE_HZ = 44_100
"""What ALSA's null device asks for."""
UNPLUGGED, UNHEARD = "pcm.!default { type hw; card 31 }", "\npcm.hdmi_like { type null }"
needs_portaudio = pytest.mark.skipif(
    sys.platform != "linux" or not ctypes.util.find_library("portaudio"), reason="needs libportaudio2"
)


def pulses_s(sound):
    loud = np.convolve(np.abs(sound) > 1e-3, np.ones(RATE_HZ // 200), "full") > 0
    edges = np.flatnonzero(np.diff(loud, prepend=False, append=False))
    return (edges[1::2] - edges[::2]) / RATE_HZ


def in_home(home, code):
    done = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | {"HOME": str(home), "ALSA_CONFIG_PATH": str(home / "asound.conf")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def speaker_file(home):
    return f'pcm.!default {{ type file; slave.pcm {{ type null }}; file "{home}/out.raw"; format "raw" }}'


@pytest.mark.parametrize(
    ("priority", "count", "shortest", "longest"),
    [("high", 10, 0.075, 0.2), ("medium", 3, 0.125, 0.25), ("low", 2, 0.125, 0.25)],
)
def test_tones_follow_bedside_convention(priority, count, shortest, longest):
    sound = render(PATTERNS[priority], 0.8, RATE_HZ)
    lengths = pulses_s(sound)
    assert len(lengths) == count
    assert shortest <= lengths.min() <= lengths.max() <= longest
    spectrum, pitch = np.abs(np.fft.rfft(sound[: RATE_HZ // 7], RATE_HZ)), round(PATTERNS[priority].pitch_hz)
    assert 150 <= spectrum.argmax() == pytest.approx(pitch, abs=2)
    assert all(spectrum[n * pitch] > spectrum.max() / 5 for n in range(2, 6))


@needs_portaudio
def test_the_high_tone_reaches_the_device_at_its_own_rate(tmp_path):
    (tmp_path / "asound.conf").write_text(speaker_file(tmp_path))
    code = """
from sleepmon.alarms import patterns, settings, speaker
print(repr(speaker.TonePlayer(settings.AlarmSettings()).play(patterns.PATTERNS["high"])))"""
    assert in_home(tmp_path, code) == "''\n"
    heard = np.fromfile(tmp_path / "out.raw", np.float32)
    assert np.abs(np.fft.rfft(heard[: RATE_HZ // 7], RATE_HZ)).argmax() == pytest.approx(880, abs=2)
    assert (len(pulses_s(heard)), np.abs(heard).max()) == (10, pytest.approx(0.8, abs=0.01))


@needs_portaudio
def test_a_speaker_that_is_lost_is_reported_though_another_output_stays_and_is_found_again(tmp_path):
    (tmp_path / "asound.conf").write_text(speaker_file(tmp_path) + UNHEARD)
    (tmp_path / "unplugged").write_text(UNPLUGGED + UNHEARD)
    code = """
from pathlib import Path
from sleepmon.alarms import speaker
from sleepmon.alarms.settings import AlarmSettings
from tests.support.command import eventually
speaker.PROBE_S = 0.05
device, home = speaker.Speaker(AlarmSettings()), Path.home()
plugged = (home / "asound.conf").read_text()
device.start()
eventually((home / "out.raw").exists)
(home / "unplugged").replace(home / "asound.conf")
print(eventually(lambda: device.problem))
(home / "asound.conf").write_text(plugged)
eventually(lambda: not device.problem)
print(device.problem)
device.stop()"""
    assert in_home(tmp_path, code).splitlines() == ["no speaker: 'default' has gone. Plug it in again", ""]


def test_a_missing_portaudio_is_named(tmp_path):
    code = """
import ctypes.util, numpy
ctypes.util.find_library = lambda name: None
from sleepmon.alarms import settings, speaker
print(speaker.speaker_problem(settings.AlarmSettings()))"""
    assert "libportaudio2" in in_home(tmp_path, code)


@needs_portaudio
def test_an_output_that_only_stands_in_for_the_default_counts_once_it_is_named(tmp_path):
    (tmp_path / "asound.conf").write_text(UNPLUGGED + UNHEARD)
    code = """
from sleepmon.alarms import settings, speaker
for name in ("", "nonesuch", "hdmi_like"):
    print(speaker.speaker_problem(settings.AlarmSettings(speaker=name)))"""
    unnamed, misnamed, named = in_home(tmp_path, code).splitlines()
    assert "name it in alarms.speaker" in unnamed and "does not name exactly one" in misnamed and not named


@needs_portaudio
def test_a_card_that_goes_behind_a_sound_server_is_missed(tmp_path):
    (tmp_path / "asound.conf").write_text(speaker_file(tmp_path))
    for card, name, status in (("card0", "HDMI", "closed"), ("card1", "USB", "state: RUNNING")):
        (tmp_path / card / "pcm0p/sub0").mkdir(parents=True)
        (tmp_path / card / "pcm0p/sub0/status").write_text(status)
        (tmp_path / card / "id").write_text(name)
    code = """
from pathlib import Path
from sleepmon.alarms import outputs, settings, speaker
home = outputs.CARDS = Path.home()
player = speaker.TonePlayer(settings.AlarmSettings())
player.play(None)
for old, new in (("card0", "gone0"), ("card1", "gone1"), ("gone1", "card2")):
    (home / old).rename(home / new)
    print(player.play(None))"""
    assert in_home(tmp_path, code).splitlines() == ["", "no speaker: 'USB' has gone. Plug it in again", ""]


@needs_portaudio
def test_portaudio_is_tried_again_after_it_has_failed_to_start(tmp_path):
    """As it does when it is built for a sound server that is not yet running: on import, and on a later restart."""
    (tmp_path / "asound.conf").write_text(speaker_file(tmp_path))
    code = """
import sys, types, _sounddevice
ffi, starts = _sounddevice.ffi, [False, False, True, False, True]

class Library:
    def __init__(self, name):
        self.real = ffi.dlopen(name)
    def __getattr__(self, name):
        return (lambda: -9986) if name == "Pa_Initialize" and not starts.pop(0) else getattr(self.real, name)

class Ffi:
    dlopen = Library
    def __getattr__(self, name):
        return getattr(ffi, name)

sys.modules["_sounddevice"] = types.SimpleNamespace(ffi=Ffi())
from sleepmon.alarms import outputs
for _ in range(4):
    try:
        print(bool(outputs.list_outputs(afresh=True)))
    except outputs.SoundError as error:
        print(str(error)[:24])"""
    assert in_home(tmp_path, code).splitlines() == ["PortAudio does not start", "True"] * 2
