import csv

import pytest

from sleepmon import api
from sleepmon.cli.export import command
from sleepmon.core.model import Event
from tests.support.reports import NOTE, make_night


def exported(out, *words):
    command.main([*map(str, words), "--out", str(out)], standalone_mode=False)
    with out.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_a_table_has_a_row_a_second_with_all_that_held_then(tmp_path):
    notes = [Event(595, 0, "note", NOTE), Event(594.5, 0, "note", "also"), Event(700, 0, "note", "=1+1")]
    rows = exported(tmp_path / "a.CSV", make_night(tmp_path / "night", events=notes))
    assert [row["time_s"] for row in rows] == [str(second) for second in range(1, 781)]
    at = {int(row["time_s"]): row for row in rows}
    assert (at[100]["night"], at[100]["clock"]) == ("room1", "2026-03-01T22:01:40+00:00")
    assert (at[100]["breathing_rate"], at[100]["posture"], at[100]["event"]) == ("15", "supine", "")
    assert (at[160]["event"], at[160]["alarm"]) == ("apnea", "apnea")
    assert (at[455]["state"], at[455]["breathing_rate"]) == ("no_signal", "")
    assert (at[595]["note"], at[596]["note"], at[700]["note"]) == (f"also;{NOTE}", "", "'=1+1")


def test_with_waveforms_it_has_a_row_a_sample_and_a_gap_is_empty(tmp_path):
    night = make_night(tmp_path / "night", scale=7.0)
    rows, stored = exported(tmp_path / "a.csv", night, "--waveforms"), api.load_night(night)
    values = [float(row["breathing"] or "nan") for row in rows]
    assert values == pytest.approx(stored["waveforms"]["breathing"], abs=1e-9, nan_ok=True)
    assert rows[4500]["breathing"] == ""
    assert sum(bool(row["breath_volume"]) for row in rows) == stored["breaths"]["time_s"].size


def test_a_bed_stands_for_its_latest_night(tmp_path):
    make_night(tmp_path / "room1" / "2026-03-01T220000Z")
    make_night(tmp_path / "room1" / "2026-03-02T220000Z", simulated=True)
    assert exported(tmp_path / "a.csv", "room1", "--logs", tmp_path)[0]["simulated"] == "True"
