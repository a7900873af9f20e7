import gc
import sys

import numpy as np
import pytest
from numpy.testing import assert_equal

from sleepmon import api
from sleepmon.config.load import load_profile
from sleepmon.simulate.scene import build_scene
from sleepmon.simulate.sleeper import Sleeper
from tests.support.night import heartbeats
from tests.support.reports import make_night, save_table

SLEEPER = Sleeper([("breathing", 90), ("central", 30), ("breathing", 50)])
TIMES = SLEEPER.times.round(5)
CHEST = (SLEEPER.volume + np.random.default_rng(0).normal(0, 0.002, TIMES.size)).round(5)


def joined(tables):
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def simulated(name, seconds):
    profile = load_profile(name)
    return list(build_scene(profile.sensors[0], Sleeper([("breathing", seconds)]), profile).samples())


def test_the_promise_is_five_names():
    assert api.__all__ == ["SleepmonError", "Stream", "analyze", "analyze_arrays", "load_night"]


def test_a_file_is_analysed_and_loaded_as_plain_arrays(tmp_path):
    times = np.arange(0, 120, 0.1)
    table = save_table(tmp_path / "belt.csv", chest=np.sin(2 * np.pi * times / 5))
    summary = api.analyze("waveform", str(table), str(tmp_path / "night"), overrides=["source.rate_hz=10"])
    night = api.load_night(str(tmp_path / "night"))
    assert night.pop("summary") == summary and summary["breathing_rate"] == pytest.approx(12, abs=0.1)
    assert night.pop("started") is None and night.pop("simulated") is False
    assert list(night) == ["vitals", "waveforms", "breaths", "beats", "events", "stages", "alarms"]
    for columns in night.values():
        assert len({column.shape for column in columns.values()}) == 1
        assert all(column.dtype.kind in "fUb" for column in columns.values())
    assert np.isnan(night["vitals"]["heart_rate"]).all() and night["vitals"]["state"][-1] == "breathing"
    assert night["waveforms"]["breathing"][:1000] == pytest.approx(np.sin(2 * np.pi * times[:1000] / 5), abs=1e-3)
    with pytest.raises(api.SleepmonError, match="already holds a night"):
        api.analyze("waveform", table, tmp_path / "night", overrides=["source.rate_hz=10"])


def test_a_gap_is_nan_and_keeps_later_times(tmp_path):
    waves = api.load_night(make_night(tmp_path / "night", closed=False))["waveforms"]
    assert waves["time_s"][np.isnan(waves["breathing"])][[0, -1]] == pytest.approx([440, 459.9])


def test_a_folder_that_is_no_night_is_refused(tmp_path):
    with pytest.raises(api.SleepmonError, match="not a night folder"):
        api.load_night(tmp_path)


@pytest.mark.parametrize("profile", ["waveform", "beats"])
def test_arrays_give_what_the_file_gives_and_write_nothing(tmp_path, monkeypatch, profile):
    beats = 7 + heartbeats(120, lambda times: 62 + 5 * np.sin(times)).round(5)
    times, channels = (TIMES + 1000, {"chest": CHEST}) if profile == "waveform" else (beats, {})
    api.analyze(profile, save_table(tmp_path / "in.csv", time_s=times, **channels), tmp_path / "night")
    before = sorted(tmp_path.rglob("*"))
    monkeypatch.chdir(tmp_path)
    assert_equal(api.analyze_arrays(profile, times.tolist(), **channels), api.load_night(tmp_path / "night"))
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("size", [11, 5000])
def test_a_stream_in_blocks_of_any_size_gives_the_same_rates_alarms_and_events(size):
    whole, stream = api.analyze_arrays("waveform", TIMES, chest=CHEST), api.Stream("waveform")
    buffer, vitals, alarms = np.empty(size), [stream.push([], chest=[])], []
    for start in range(0, TIMES.size, size):
        block = buffer[: TIMES[start : start + size].size]
        block[:] = CHEST[start : start + size]
        vitals.append(stream.push(TIMES[start : start + size], chest=block))
        alarms.append(stream.new_alarms())
    assert joined(vitals)["time_s"][-1] >= TIMES[-1] - 2.5
    assert_equal(joined([*vitals, stream.close(), stream.close()]), whole["vitals"])
    assert_equal(joined(alarms), whole["alarms"])
    assert_equal(stream.new_events(), whole["events"])
    assert "apnea" in whole["alarms"]["alarm"] and "apnea" in whole["events"]["kind"]
    assert stream.new_events()["kind"].size == 0
    with pytest.raises(api.SleepmonError, match="closed"):
        stream.push(1000, chest=0)


def test_a_stream_holds_no_more_as_it_goes_on():
    stream, times, held = api.Stream("waveform"), np.arange(0, 600, 0.25), []
    for start_s in range(0, 3000, 600):
        stream.push(start_s + times, chest=np.sin(times * np.pi / 2) + np.random.default_rng(0).normal(0, 0.01, 2400))
        held.append(bytes_within(stream))
    assert held[-1] < 1.05 * held[2]


def bytes_within(root):
    seen, waiting = {}, [root]
    while waiting:
        if id(item := waiting.pop()) not in seen and not callable(item):
            seen[id(item)] = sys.getsizeof(item)
            waiting += [item.base] if isinstance(item, np.ndarray) else gc.get_referents(item)
    return sum(seen.values())


def test_video_comes_a_frame_at_a_time_and_a_frozen_picture_is_an_alarm():
    frames, stream = simulated("camera", 30), api.Stream("camera")
    vitals = joined([stream.push(frame.time_s, video=frame.image) for frame in frames])
    assert vitals["breathing_rate"][-1] == pytest.approx(15, abs=2)
    frozen = stream.push(np.arange(31, 70), video=[frames[-1].image] * 39)
    assert frozen["state"][-1] == "no_signal" and "signal_lost" in stream.new_alarms()["alarm"]


def test_mat_frames_may_be_grids_or_rows():
    blocks = simulated("pressure-bed", 40)
    times, cells = np.concatenate([rows.times for rows in blocks]), np.concatenate([rows.values for rows in blocks])
    whole = api.analyze_arrays("pressure-bed", times, mat=cells.reshape(-1, 21, 10))["vitals"]
    stream = api.Stream("pressure-bed")
    assert_equal(joined([stream.push(times, mat=cells), stream.close()]), whole)
    assert whole["position"][-1] == "lying" and whole["breathing_rate"][-1] == pytest.approx(15, abs=2)


def test_two_sources_may_take_turns_but_not_fall_behind():
    stream, picture = api.Stream("fg-pressure-bed"), np.zeros((48, 64), np.uint8)
    stream.push([0, 1], mat=np.ones((2, 210)))
    stream.push(0.5, video=picture)
    stream.push([2, 5], mat=np.ones((2, 210)))
    with pytest.raises(api.SleepmonError, match="behind another source"):
        stream.push(1, video=picture)


@pytest.mark.parametrize(
    ("profile", "times", "channels", "named"),
    [
        ("waveform", [0, 1], {"chest": [1, 2, 3]}, r"chest has the shape \(3,\).*\(2,\)"),
        ("waveform", [0, 1], {"flow": [[1], [2]]}, r"flow has the shape \(2, 1\)"),
        ("waveform", [[0, 1]], {"chest": [1, 2]}, r"times has the shape \(1, 2\)"),
        ("waveform", [0, 2, 1], {"chest": [1, 2, 3]}, r"times\[2\] is 1, after 2"),
        ("waveform", [0, np.nan], {"chest": [1, 2]}, r"times\[1\] is nan"),
        ("waveform", np.arange(20) * 40, {"chest": np.ones(20)}, "in seconds"),
        ("waveform", [0, 1e6], {"chest": [1, 2]}, "gap of 1e"),
        ("waveform", np.array([0, 1], "datetime64[s]"), {"chest": [1, 2]}, "times holds datetime64"),
        ("waveform", [0, 1], {"chest": ["a", "b"]}, "chest holds .*not numbers"),
        ("waveform", [0, 1], {"chest": [[1], [2, 3]]}, "chest has rows of different shapes"),
        ("waveform", [0, 1], {"chets": [1, 2]}, "no channel 'chets'. Did you mean chest"),
        ("waveform", [0, 1], {}, "No channel.*chest, abdomen, flow"),
        ("waveform", [], {"chest": []}, "times is empty"),
        ("beats", [0, 1], {"chest": [1, 2]}, "heartbeats alone"),
        ("pressure-bed", [0, 1], {"mat": np.ones((2, 10, 21))}, r"\(2, 21, 10\).*mat.rows"),
        ("camera", [0, 1], {"video": np.ones((2, 48, 64))}, "float64.*uint8"),
        ("camera", [0, 1], {"video": np.ones((2, 48, 64, 4), np.uint8)}, r"video has the shape \(2, 48, 64, 4\)"),
    ],
)
def test_bad_arrays_are_refused_by_name(profile, times, channels, named):
    with pytest.raises(api.SleepmonError, match=named):
        api.analyze_arrays(profile, times, **channels)


def test_a_refused_block_leaves_the_stream_as_it_was():
    stream = api.Stream("waveform")
    vitals = [stream.push(TIMES[:500], chest=CHEST[:500])]
    with pytest.raises(api.SleepmonError, match="rise from block to block"):
        stream.push(TIMES[499:], chest=CHEST[499:])
    with pytest.raises(api.SleepmonError, match="the first had chest"):
        stream.push(TIMES[500:], flow=CHEST[500:])
    vitals += [stream.push(TIMES[500:], chest=CHEST[500:]), stream.close()]
    assert_equal(joined(vitals), api.analyze_arrays("waveform", TIMES, chest=CHEST)["vitals"])
