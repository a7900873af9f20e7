import numpy as np
import pytest

from sleepmon.config.load import load_profile
from sleepmon.core.errors import SleepmonError
from sleepmon.core.samples import Rows
from sleepmon.pipeline.analysis import analyze_file, analyze_input
from sleepmon.pipeline.pipeline import Pipeline
from sleepmon.pipeline.sensors import build_sensor
from sleepmon.pipeline.stepping import play
from sleepmon.recording.read import StoredNight

PROFILE = load_profile("waveform")
TIMES = np.arange(6000) / 25
CHEST = np.sin(2 * np.pi * TIMES / 4) * ((TIMES < 100) | (TIMES > 132)) + np.random.default_rng(0).normal(0, 0.02, 6000)


def concluded(block, count=TIMES.size):
    sensors = {"waveform": build_sensor("waveform", PROFILE)}
    times, chest = TIMES[:count], CHEST[:count, None]
    samples = [Rows(times[n : n + block], chest[n : n + block], ("chest",)) for n in range(0, count, block)]
    steps = list(play(PROFILE, Pipeline(PROFILE, sensors), sensors, [samples]))
    return (
        [(row.state, row.breathing_rate and round(row.breathing_rate, 3)) for step in steps for row in step.vitals],
        [(change.time_s, change.alarm, change.action) for step in steps for change in step.alarms],
        [(round(event.start_s, 1), event.kind) for step in steps for event in step.events],
    )


@pytest.fixture
def belt(tmp_path):
    np.savetxt(tmp_path / "belt.csv", np.c_[TIMES, CHEST], "%.4f", ",", header="time_s,chest", comments="")
    return tmp_path / "belt.csv"


@pytest.mark.parametrize("block", [7, 1000])
def test_the_size_of_a_block_does_not_change_the_result(block):
    assert concluded(block) == concluded(TIMES.size)


def test_vitals_come_from_the_past_alone():
    assert concluded(500, 25 * 115)[0][:114] == concluded(500)[0][:114]


def test_a_night_is_replaced_only_when_told(belt, tmp_path):
    summary, _ = analyze_file(PROFILE, belt, tmp_path / "night")
    assert (summary["duration_s"], summary["counts"]["apnea"]) == (240, 1)
    with pytest.raises(SleepmonError, match="--overwrite"):
        analyze_file(PROFILE, belt, tmp_path / "night")
    assert analyze_file(PROFILE, belt, tmp_path / "night", overwrite=True)[0] == summary


@pytest.mark.parametrize(
    "bad",
    ["", "time_s,chest\n" + "".join(f"{n / 10},0\n" for n in range(20_000)) + "5,0\n" * 20],
    ids=["empty", "late"],
)
def test_bad_input_leaves_the_old_night_alone(bad, belt, tmp_path):
    analyze_file(PROFILE, belt, tmp_path / "night")
    before = {path: path.read_bytes() for path in (tmp_path / "night").iterdir()}
    belt.write_text(bad)
    with pytest.raises(SleepmonError):
        analyze_file(PROFILE, belt, tmp_path / "night", overwrite=True)
    assert {path: path.read_bytes() for path in (tmp_path / "night").iterdir()} == before


def test_what_was_assumed_is_kept_in_the_notes_of_the_night(belt, tmp_path):
    belt.write_text(belt.read_text().replace("time_s", "time")[:9000])
    _, _, notes = analyze_input(None, [], [belt], tmp_path / "night", False, lambda share: None)
    assert [event.detail for event in StoredNight(tmp_path / "night").events() if event.kind == "note"] == notes
    assert "`waveform` was chosen" in notes[0] and "s was assumed" in notes[1]


def test_a_folder_of_other_files_is_never_written_to(belt, tmp_path):
    with pytest.raises(SleepmonError, match="other files"):
        analyze_file(PROFILE, belt, tmp_path, overwrite=True)


@pytest.mark.parametrize(("depth", "high"), [(1, []), (0, [460])])
def test_the_time_between_the_files_of_a_night_is_no_high_alarm_but_a_still_file_is(tmp_path, depth, high):
    times = np.arange(1000) / 10
    for name, start_s, size in (("a", 0, 1), ("b", 400, depth)):
        chest = size * np.sin(times * np.pi / 2) + np.random.default_rng(0).normal(0, 0.01, times.size)
        table = np.column_stack([1_772_400_000 + start_s + times, chest])
        np.savetxt(tmp_path / name, table, "%.3f", ",", header="time_s,chest", comments="")
    analyze_file(load_profile("waveform"), [tmp_path / "a", tmp_path / "b"], tmp_path / "night")
    raised = [change for change in StoredNight(tmp_path / "night").alarms() if change.action == "raised"]
    assert raised[0].alarm == "signal_lost"
    assert [change.time_s for change in raised if change.priority == "high"] == pytest.approx(high, abs=1)


def test_the_beats_of_a_last_part_of_a_second_are_kept(tmp_path):
    beats = np.arange(1, 102) * 0.6
    np.savetxt(tmp_path / "beats.csv", beats, header="time_s", comments="")
    analyze_file(load_profile("beats"), tmp_path / "beats.csv", tmp_path / "night")
    np.testing.assert_allclose(np.loadtxt(tmp_path / "night/beats.csv", skiprows=1), beats)
