"""The real command on a real terminal."""

import os

import pytest

from sleepmon.core.locks import lock_holder
from sleepmon.monitor.client import ask
from sleepmon.monitor.protocol import Command
from tests.support.command import sleepmon
from tests.support.night import Part
from tests.support.reports import make_night
from tests.support.terminal import terminal


def test_the_monitor_outlives_a_hang_up_and_a_console_rings_when_it_dies(tmp_path):
    logs = ("--logs", tmp_path)
    try:
        with terminal("run", "waveform", "--source", tmp_path / "port", *logs, "--set", "alarms.sound=false") as first:
            first.sees(b"BREATHING /min")
            first.type(b"\xff\x80\xc3\xe9")
            first.type(b"npatient asleep\r")  # In one burst, as over a slow link.
            first.sees(b"note added")
            first.hang_up()
            first.ends()
        snapshot = ask(tmp_path, "bed", Command("status")).snapshot
        assert snapshot.events[-1].detail.endswith(": patient asleep")
        assert (snapshot.standby_s, snapshot.audio_paused_s) == (0, 0)
        with (
            terminal("attach", *logs, LC_ALL="C", NO_COLOR="1") as second,
            terminal("attach", *logs, "--plain") as plain,
        ):
            second.sees(b"BREATHING /min")
            plain.sees(b"breaths --/min")
            for console in (second, plain):
                console.type(b"\x13\x1b]11;rgb:1a1a/1b1b/2626\x1b\\\x1bP>|Konsole 24\x1b\\")  # Ctrl-S, and two replies.
            plain.type(b"n after the replies\r")
            plain.sees(b"note added")
            os.kill(lock_holder(tmp_path / "bed"), 9)
            for console in (second, plain):
                console.sees(b"MONITOR LOST")
                console.sees(b"\a")
            assert second.read().isascii()
        (actions,) = tmp_path.glob("bed/*/actions.csv")
        assert ",ack," not in actions.read_text()
    finally:
        sleepmon("stop", "bed", *logs)


def test_the_demo_is_marked_and_leaves_nothing_behind(tmp_path):
    with terminal("demo", "waveform", TMPDIR=str(tmp_path)) as demo:
        demo.sees(b"SIMULATED")
        (folder,) = tmp_path.glob("*/demo")
        monitor = lock_holder(folder)
        demo.type(b"q")
        demo.ends()
    assert (demo.process.returncode, list(tmp_path.iterdir())) == (0, [])
    with pytest.raises(ProcessLookupError):
        os.kill(monitor, 0)


def test_aim_saves_the_area_that_the_keys_set(tmp_path):
    with terminal("aim", "camera", "--simulated", "--out", tmp_path / "mine.toml") as aim:
        aim.sees(b"exposure good")
        aim.type(b"\x1b[C\x1b[C\x1b[B")
        aim.sees(b"[0.04, 0.02, 1.0, 1.0]")
        aim.type(b"s")
        aim.sees(b"Saved to")
    assert "bed_area = [0.04, 0.02, 1.0, 1.0]" in (tmp_path / "mine.toml").read_text()


def test_analyze_shows_its_progress(tmp_path):
    sleepmon("simulate", "waveform", "--out", tmp_path / "s.csv")
    with terminal("analyze", "waveform", tmp_path / "s.csv", "--out", tmp_path / "night") as analysis:
        analysis.ends()
    assert b"100%" in analysis.read()


def test_review_opens_a_recording_and_keeps_nothing_and_opens_a_bed_by_its_name(tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    sleepmon("simulate", "waveform", "--script", "breathing:40", "--out", tmp_path / "belt.csv")
    make_night(tmp_path / "logs" / "room1" / "2026-03-01T220000Z", Part(40))
    for name, words in ((b"belt.csv", [tmp_path / "belt.csv"]), (b"room1", ["room1", "--logs", tmp_path / "logs"])):
        with terminal("review", *words, TMPDIR=str(scratch)) as review:
            review.sees(b"Breathing")
            review.type(b"q")
            review.ends()
        assert (review.process.returncode, name in review.read(), list(scratch.iterdir())) == (0, True, [])
