"""Bare `sleepmon report`, and a bed's name for its latest night."""

import json
import shutil

import pytest
from click.testing import CliRunner
from rich.cells import cell_len

from sleepmon.cli.group import sleepmon
from sleepmon.core.errors import SleepmonError
from sleepmon.core.model import Action
from tests.support.night import QUIET
from tests.support.reports import NOTE, make_night

FIRST = "2026-03-01T220000Z"
RESTART = Action(0, "", "restart", "started again after the monitor died")


@pytest.fixture
def report(tmp_path):
    def run(*words):
        return CliRunner().invoke(sleepmon, ["report", "--logs", str(tmp_path), *words], catch_exceptions=False).stdout

    return run


def quiet_night(bed, started, actions=()):
    name = started.replace(":", "") + "Z"
    return make_night(bed / name, QUIET, alarms=(), events=(), actions=actions, started=f"{started}+00:00")


def row(text, bed):
    return next(line for line in text.splitlines() if line.startswith(bed)).split()


def test_every_bed_is_handed_over_even_beside_one_that_is_damaged(tmp_path, report):
    make_night(tmp_path / "room10" / FIRST)
    make_night(tmp_path / "room2" / FIRST)
    latest = quiet_night(tmp_path / "room2", "2026-03-02T22:00:00")
    assert [night["night"] for night in json.loads(report("--json"))] == [str(latest), str(tmp_path / "room10" / FIRST)]
    assert json.loads(report("room2", "--latest", "--json"))["night"] == str(latest)
    (quiet_night(tmp_path / "room3", "2026-03-02T22:00:00") / "night.json").write_text("{")
    text = report()
    assert text.index("room2") < text.index("room3: Cannot read") < text.index("room10")
    assert (row(text, "room2")[-2:], row(text, "room10")[-2:]) == (["0", "(0)"], ["!2", "(1)"])
    for told in ("SIGNAL LOST, NOT ACKNOWLEDGED", "apnea_s changed from 20 to 30", NOTE, "22:13 Stopped"):
        assert told in text
    report("--html", str(tmp_path / "ward.html"))
    page = (tmp_path / "ward.html").read_text(encoding="utf-8")
    assert "room10" in page and "Cannot read" in page and "<script" not in page


def test_sixteen_beds_with_long_names_fit_one_screen(tmp_path, report):
    night = make_night(tmp_path / "北の病棟の部屋 number 1" / FIRST, QUIET, simulated=True)
    for number in range(2, 17):
        shutil.copytree(night.parent, tmp_path / f"北の病棟の部屋 number {number}")
    lines = report().splitlines()
    assert len(lines) <= 23 and max(map(cell_len, lines)) <= 80
    assert len({line[:12] for line in lines if line.startswith("*北")}) == 16
    assert report("--all").count(NOTE) == 16


@pytest.mark.parametrize(
    ("started", "actions", "length"),
    [
        ("2026-03-01T22:14:00", [RESTART], "0:15"),
        ("2026-03-01T22:14:00", [], "0:02"),
        ("2026-03-02T13:00:00", [RESTART], "0:02"),
    ],
    ids=["restarted", "stopped and run again, perhaps for someone else", "restarted after the night was over"],
)
def test_a_restart_does_not_hide_the_night_before_it(tmp_path, report, started, actions, length):
    make_night(tmp_path / "room1" / FIRST)
    quiet_night(tmp_path / "room1", started, actions)
    text = report()
    assert (row(text, "room1")[2], "APNEA" in text) == (length, length == "0:15")


def test_a_wrong_name_or_folder_is_explained(tmp_path, report):
    with pytest.raises(SleepmonError, match="No bed has a night"):
        report()
    quiet_night(tmp_path / "room1", "2026-03-01T22:00:00")
    with pytest.raises(SleepmonError, match="Did you mean room1"):
        report("rom1")
