"""A second Unix user, for real: a forked process gives up root before it runs the command."""

import grp
import os
import pwd
import re
import shutil
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from sleepmon.core.errors import SleepmonError
from sleepmon.recording.access import access_note, make_bed_folder, set_group
from tests.support.command import eventually
from tests.support.monitor import Monitor

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as another user")
NURSE, GROUP = pwd.getpwnam("nobody"), grp.getgrgid(pwd.getpwnam("nobody").pw_gid).gr_name
# Python itself may be where the other user cannot read, so all that the commands need is imported first.
AS_NURSE = f"""
import _strptime, encodings.utf_8_sig, os, pwd, sys, numpy.ma
import sleepmon.cli.ack, sleepmon.cli.group, sleepmon.cli.report, sleepmon.cli.stop, sleepmon.monitor.status
import sleepmon.reports.report, sleepmon.reports.output
from sleepmon.cli import main
for words in sys.argv[1:]:
    if not os.fork():
        os.setgroups([]), os.setgid({NURSE.pw_gid}), os.setuid({NURSE.pw_uid})
        sys.argv = ["sleepmon", *words.split()]
        main()
    print("exit", os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
"""


def as_nurse(logs, *commands):
    """What each command printed, ending with its exit status."""
    words = [sys.executable, "-c", AS_NURSE, *commands]
    forged = os.environ | {"SLEEPMON_USER": "matron", "SLEEPMON_LOGS": str(logs)}
    printed = subprocess.run(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=forged).stdout
    return [f"{text}exit {status}" for text, status in re.findall(r"(.*?)exit (\d+)\n", printed, re.DOTALL)]


@pytest.fixture
def logs():
    folder = Path(tempfile.mkdtemp())
    folder.chmod(0o755)
    yield folder / "logs"
    shutil.rmtree(folder)


def test_another_user_is_denied_and_told_so_until_their_group_is_named(logs):
    with Monitor(logs, "waveform", "/dev/ttyNone") as private:
        eventually(lambda: private.snapshot() and private.nights)
        for said in as_nurse(logs, "status", "ack a1", "report", "report a1"):
            assert "Permission denied" in said and said.endswith("exit 2")
    with (
        Monitor(logs, "waveform", "/dev/ttyNone", f"recording.group={GROUP}") as shared,
        Monitor(logs, "waveform", "/dev/ttyNone", bed="b2") as other,
    ):
        eventually(lambda: shared.snapshot() and other.snapshot() and shared.nights[0].summary)
        status, ack, stop, ward, trend = as_nurse(logs, "status", "ack a1", "stop a1", "report", "report a1")
        assert "a1: " in status and "Permission denied, so not shown: b2" in status
        assert "only the user who started" in stop and "b2: Permission denied" in ward
        assert [said[-1] for said in (ack, stop, ward, trend)] == list("0200"), (ward, trend)
        assert [action.user for action in eventually(lambda: shared.nights[-1].actions()[1:])] == [NURSE.pw_name]
    modes = {stat.S_IMODE(path.stat().st_mode) for path in (logs / "a1").glob("20*/*")}
    assert (modes, stat.S_IMODE((logs / "a1" / "sleepmon.log").stat().st_mode)) == ({0o640}, 0o600)


def test_taking_the_group_out_of_the_profile_closes_the_bed(logs):
    make_bed_folder(logs / "a1", GROUP)
    set_group(logs / "a1", GROUP, ())
    assert access_note(logs / "a1", GROUP) == ""
    set_group(logs / "a1", "", ())
    assert stat.S_IMODE((logs / "a1").stat().st_mode) == 0o700


def test_a_folder_that_holds_other_things_is_never_opened_and_the_operator_is_told(logs):
    logs.mkdir(0o700)
    (logs / "diary").touch()
    (logs / "diary").chmod(0o644)
    make_bed_folder(logs / "a1", GROUP)
    set_group(logs / "a1", GROUP, ())
    assert f"{logs} is closed" in access_note(logs / "a1", GROUP)


def test_an_unknown_group_is_refused(logs):
    with pytest.raises(SleepmonError, match="no group 'night shift'"):
        make_bed_folder(logs / "a1", "night shift")
