import json
import os
import shutil
import subprocess
import sys

import pytest
from click.testing import CliRunner

from sleepmon.cli import group
from sleepmon.cli.overview import NAMES
from tests.support.command import sleepmon


def call(*words):
    result = CliRunner().invoke(group.sleepmon, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.mark.parametrize("name", NAMES)
def test_every_command_has_help_with_an_example(name):
    assert f"sleepmon {name}" in call(name, "--help").partition("Example")[2]


@pytest.mark.parametrize("words", [["--help"], ["status", "--logs", "nowhere"]])
def test_quick_commands_import_nothing_heavy(words):
    done = sleepmon(*words, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "sleepmon.cli" in imported
    assert not imported & {"cv2", "scipy", "textual", "numpy", "rich", "click"}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("analyze camra x.mp4 --out n", "Did you mean camera?"),
        ("analyze camera missing.mp4 --out n", "missing.mp4"),
        ("analyze camera empty --out n", "empty"),
        ("analyze waveform empty --out empty/n", "empty"),
        ("run waveform --logs .", "No source is set"),
        ("run camera --source 0 --bed ../up --logs .", "cannot name a bed"),
        ("run camera --source 0 --logs empty", "Cannot record"),
        ("ack nobody --logs .", "No bed 'nobody'"),
        ("attach --logs .", "No bed is being monitored"),
        ("aim camera --simulated", "needs a terminal"),
        ("simulate waveform --script snore:5 --out x.csv", "no act 'snore'"),
        ("unit camera --source rtsp://me:hunter2@127.0.0.1/1", "Anyone can read a unit"),
        ("run camera rtsp://me:hunter2@127.0.0.1/1", "me:***@"),
        ("run rtsp://me:hunter2@127.0.0.1/1", "me:***@"),
        ("profiles ~nobody-here/a.toml", "no built-in profile or file"),
        ("score .", "not a night folder"),
    ],
)
def test_bad_input_exits_2_with_its_cause(words, cause, tmp_path):
    (tmp_path / "empty").touch()
    done = sleepmon(*words.split(), cwd=tmp_path)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert cause in done.stderr


@pytest.mark.parametrize(("profile", "file"), [("waveform", "s.csv.gz"), ("mat-lines", "s.csv"), ("camera", "s.avi")])
def test_a_simulated_file_is_analysed_to_its_truth(profile, file, tmp_path):
    call("simulate", profile, "--script", "breathing:40,central:24,breathing:12", "--out", tmp_path / file)
    summary = json.loads(call("analyze", profile, tmp_path / file, "--out", tmp_path / "night"))
    assert (summary["breathing_rate"], summary["counts"]["apnea"]) == (pytest.approx(15, abs=1), 1)
    assert "40,24,central" in (tmp_path / "s.script.csv").read_text()
    assert json.loads(call("score", tmp_path / "night"))["counts"] == summary["counts"]


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd")
def test_systemd_accepts_the_unit(tmp_path):
    unit = tmp_path / "sleepmon-test.service"
    unit.write_text(
        call("unit", "camera", "--source", "0", "--bed", '病室 "50%" $x', "--logs", tmp_path), encoding="utf-8"
    )
    done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert (done.returncode, unit.name in done.stderr) == (0, False)
    assert f"ExecStart={sys.executable} " in unit.read_text(encoding="utf-8")


def test_the_shell_completes_profiles():
    assert "_SLEEPMON_COMPLETE" in call("completion", "bash")
    asking = {"_SLEEPMON_COMPLETE": "bash_complete", "COMP_WORDS": "sleepmon run camera-i", "COMP_CWORD": "2"}
    assert sleepmon(env=os.environ | asking).stdout.split() == ["plain,camera-infant"]


def test_profiles_and_settings_are_listed():
    assert "camera-infant" in call("profiles")
    assert "alarms.apnea_s = 20.0" in call("profiles", "camera", "--settings")
