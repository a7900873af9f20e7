"""What a release has stored opens, whole, in every later one. The files beside this were made by sleepmon itself,
from its simulator. Never change them: add a folder for a new format."""

import shutil
from pathlib import Path

import msgspec
import pytest

from sleepmon import api
from sleepmon.config.load import load_profile
from sleepmon.config.profile import Profile
from sleepmon.recording.read import StoredNight
from sleepmon.reports.edf import export_edf
from sleepmon.reports.report import report_text
from sleepmon.scoring.close import close_night

FIRST = Path(__file__).with_name("1")
NOTE = "night nurse: =体位, checked"


@pytest.fixture
def night(tmp_path):
    return Path(shutil.copytree(FIRST / "night", tmp_path / "night"))


def test_a_night_of_format_1_opens_whole(night):
    loaded, stored = api.load_night(night), StoredNight(night)
    assert (loaded["started"].isoformat(), loaded["simulated"]) == ("2026-03-02T07:00:00+09:00", True)
    tables = ("vitals", "waveforms", "breaths", "beats", "alarms")
    assert [len(loaded[table]["time_s"]) for table in tables] == [89, 356, 14, 93, 3]
    assert list(zip(*loaded["events"].values(), strict=True)) == [
        (1, 88, "posture", "supine"),
        (40, 26, "apnea", "central"),
        (63, 0, "note", NOTE),
    ]
    assert [action.action for action in stored.actions()] == ["ack", "note"]
    assert sum(rows.times.size for rows in stored.numbers("joints")) == 89
    assert msgspec.convert(stored.info.profile, Profile).sensors == ["pressure", "joints"]


def test_a_night_of_format_1_is_reported_exported_and_scored_again(night):
    assert all(words in report_text([night], whole=True) for words in ("APNEA, waited 5 s", NOTE))
    assert "breathing" in export_edf(night, night.with_suffix(".edf"))
    summary = close_night(night, rescore=True)
    assert (summary["duration_s"], summary["counts"]["apnea"], summary["counts"]["note"]) == (89, 1, 1)


def test_a_profile_of_format_1_loads_with_every_setting():
    profile = load_profile(FIRST / "profile.toml")
    assert (profile.sensors, profile.alarms.apnea_s, profile.mat.rows) == (["fg", "pressure", "joints"], 15, 21)
