import shutil
import sys
from pathlib import Path

import pytest

from sleepmon.config.load import load_profile
from sleepmon.core.errors import SleepmonError
from sleepmon.sources.feeds import camera, program
from sleepmon.sources.live import check_address
from sleepmon.sources.settings import SourceSettings
from tests.support.command import eventually
from tests.support.sources import BELTS, VIDEO, joined, live


def running(*command, **more):
    return SourceSettings(address="command", command=command, **more)


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] == "Z"
    except OSError:
        return True


def test_lines_of_a_program_that_does_not_flush_are_read_and_its_arguments_meet_no_shell():
    code = "import sys, time\nfor n in range(9999): print((n % 3, len(sys.argv[1]))); time.sleep(0.04)"
    with live(running(sys.executable, "-S", "-c", code, "$HOME; *"), BELTS, speed=3) as (_, delivered):
        eventually(lambda: delivered)
    assert (joined(delivered).names, delivered[0].values[0, 1]) == (("chest", "abdomen"), 8)


def test_a_program_that_ends_is_quoted_without_passwords_and_started_again():
    script = "printf '1\\n2\\n3\\n'; echo starting >&2; echo 'no rtsp://a:hunter2@127.0.0.1' >&2; exit 3"
    with live(running("sh", "-c", script), BELTS) as (source, _):
        problem = eventually(lambda: "ended" in (problem := source.health().problem) and problem)
        assert "sh has ended with status 3, and last said 'no rtsp://a:***@127.0.0.1'" in problem
        eventually(lambda: source.health().reconnects)


def test_a_program_that_falls_silent_is_ended_with_its_children_even_if_it_resists(tmp_path, monkeypatch):
    monkeypatch.setattr(program, "SILENT_S", 0.1)
    monkeypatch.setattr(program, "_END_S", 0.1)
    script = f"trap '' TERM; sleep 99 & echo $! $$ >> {tmp_path}/pids; echo 1; wait"
    with live(running("sh", "-c", script), BELTS) as (source, _):
        eventually(lambda: "writes nothing" in source.health().problem)
    assert eventually(lambda: all(map(has_ended, (tmp_path / "pids").read_text().split())))


def test_the_start_command_goes_to_its_input():
    with live(running("cat", start_command="4\n5\n"), BELTS) as (_, delivered):
        assert eventually(lambda: delivered)[0].values[0, 0] == 5


def test_a_missing_program_is_refused_at_the_start_without_its_arguments():
    with pytest.raises(SleepmonError, match="no program 'nonesuch'") as refusal:
        check_address(running("nonesuch --pin 1234"), BELTS)
    assert "1234" not in str(refusal.value)


def test_output_that_is_no_motion_jpeg_is_explained(monkeypatch):
    monkeypatch.setattr(camera, "TIMEOUT_S", 0.1)
    with live(running("sh", "-c", "while echo text; do sleep 0.05; done"), VIDEO) as (source, _):
        assert eventually(lambda: "--codec mjpeg" in source.health().problem)


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")
def test_the_pi_profile_reads_ffmpeg_in_the_place_of_rpicam_vid(tmp_path, monkeypatch):
    stand_in = tmp_path / "rpicam-vid"
    stand_in.write_text(
        '#!/bin/sh\ncase "$*" in *"--timeout 0 "*"--codec mjpeg "*"--output -") ;; *) exit 1;; esac\n'
        "exec ffmpeg -re -f lavfi -i testsrc=size=160x120:rate=15 -f mjpeg -\n"
    )
    stand_in.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    with live(load_profile("camera-pi").source, VIDEO) as (_, delivered):
        eventually(lambda: len(delivered) > 3)
    assert delivered[0].image.shape == (120, 160)
