import numpy as np
import pytest

from sleepmon import api
from tests.support.morning import make_night, save_table


def test_the_promise_is_three_names():
    assert api.__all__ == ["SleepmonError", "analyze", "load_night"]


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
