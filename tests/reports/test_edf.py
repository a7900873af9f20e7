from datetime import datetime

import numpy as np
import pyedflib
import pytest

from sleepmon import api
from sleepmon.core.model import Event
from sleepmon.reports.edf import export_edf
from tests.support.night import QUIET
from tests.support.reports import NOTE, SCRIPT, make_night


def read_back(night):
    """By a second reader."""
    export_edf(night, night.with_suffix(".edf"))
    with pyedflib.EdfReader(str(night.with_suffix(".edf"))) as edf:
        signals = {
            name: (edf.readSignal(n), edf.getPhysicalDimension(n)) for n, name in enumerate(edf.getSignalLabels())
        }
        return signals, list(zip(*edf.readAnnotations(), strict=True)), edf.getStartdatetime()


def test_signals_events_and_gaps_survive(night):
    signals, marks, started = read_back(night)
    stored = api.load_night(night)
    wave = stored["waveforms"]["breathing"]
    assert np.nanmax(np.abs(signals["breathing"][0] - wave)) < 1e-3
    assert signals["breathing_rate"][1] == "/min"
    assert signals["breathing_rate"][0][[100, 450]] == pytest.approx([15, 0], abs=0.01)
    assert started == datetime(2026, 3, 1, 22)
    assert (440, 20, "gap: breathing, movement, chest, abdomen") in marks
    assert (595, 0, f"note: {NOTE}") in marks
    assert (158, 16) in [mark[:2] for mark in marks if mark[2].startswith("alarm: !!! APNEA, waited 42 s")]
    for start_s, duration_s, kind, _ in zip(*stored["events"].values(), strict=True):
        assert any(mark[:2] == (start_s, duration_s) and mark[2].startswith(kind) for mark in marks)
    assert any("Not a medical device" in text for _, _, text in marks)


@pytest.mark.parametrize("within_s", [60, 0.5])
def test_350_events_close_together_are_all_kept(tmp_path, within_s):
    notes = [Event(100 + n * within_s / 350, 0, "note", f"寝返り {n} " + "." * 20) for n in range(350)]
    _, marks, _ = read_back(make_night(tmp_path / "night", *SCRIPT, QUIET, events=notes))
    assert sorted(text for _, _, text in marks if text.startswith("note")) == sorted(f"note: {n.detail}" for n in notes)


def test_a_long_japanese_note_comes_whole_in_parts(tmp_path):
    _, marks, _ = read_back(make_night(tmp_path / "night", QUIET, events=[Event(5, 0, "note", "呼吸" * 250)]))
    assert "".join(text[6:] for onset, _, text in marks if onset == 5) == "note: " + "呼吸" * 250


@pytest.mark.parametrize("started", ["", "1970-01-01T00:00:09+00:00"])
def test_a_start_that_is_unknown_or_that_edf_cannot_state_is_said_to_be_unknown(tmp_path, started):
    _, marks, start = read_back(make_night(tmp_path / "night", QUIET, started=started, live=False, simulated=True))
    assert start == datetime(1985, 1, 1)
    assert {"The start time is not known.", "SIMULATED: not a real sleeper."} <= {text for _, _, text in marks}


def test_a_start_between_seconds_moves_no_event(tmp_path):
    events = [Event(-5, 8, "hypopnea"), Event(20, 0, "note", "x")]
    _, marks, start = read_back(make_night(tmp_path / "night", QUIET, events=events, started="2026-03-01T22:00:00.250"))
    assert start.replace(microsecond=0) == datetime(2026, 3, 1, 22)
    assert {(20, 0, "note: x"), (0, 3, "hypopnea")} <= set(marks)


@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_any_scale_keeps_its_shape(tmp_path, scale):
    night = make_night(tmp_path / "night", QUIET, scale=scale)
    values, unit = read_back(night)[0]["breathing"]
    wanted = api.load_night(night)["waveforms"]["breathing"]
    assert np.abs(values * float(unit.removesuffix("au")) - wanted).max() < 1e-3 * scale


@pytest.mark.filterwarnings("ignore:Read ")
def test_an_export_can_be_analysed_again(tmp_path):
    export_edf(make_night(tmp_path / "night", *SCRIPT[:3]), tmp_path / "night.edf")
    summary = api.analyze("waveform", tmp_path / "night.edf", tmp_path / "again")
    assert summary["duration_s"] == 300
    assert summary["breathing_rate"] == pytest.approx(15, abs=0.2)
    assert summary["counts"]["apnea"] == 1


def test_a_gap_in_an_export_is_analysed_as_no_signal_and_not_as_a_pause(night, tmp_path):
    export_edf(night, tmp_path / "night.edf")
    with pytest.warns(UserWarning, match="Read 'chest'"):
        api.analyze("waveform", tmp_path / "night.edf", tmp_path / "again")
    assert set(api.load_night(tmp_path / "again")["vitals"]["state"][444:459]) == {"no_signal"}
