import datetime

import edfio
import numpy as np
import pytest

from sleepmon.core.errors import SleepmonError
from tests.support.sources import read_rows

EVENING = datetime.datetime(2026, 3, 1, 23, 58)


@pytest.fixture
def write(tmp_path):
    def write(name, start_s, labels=("Flow.40ms",), seconds=100, dated=True):
        """A file whose values are the seconds since `EVENING`."""
        start = EVENING + datetime.timedelta(seconds=start_s)
        signals = [edfio.EdfSignal(start_s + np.arange(2 * seconds) / 2, 2, label=label) for label in labels]
        recording = edfio.Recording(startdate=start.date() if dated else None)
        edfio.Edf(signals, recording=recording, starttime=start.time()).write(tmp_path / name)
        return tmp_path / name

    return write


def test_a_folder_is_one_night_in_order_of_time_and_its_other_files_are_passed_over(write, tmp_path):
    write("a_BRP.edf", 900), write("b_BRP.EDF", 0), write("b_PLD.edf", 0, ["Leak.2s"])
    (tmp_path / "b_BRP.crc").write_bytes(b"\x01\x02")
    (tmp_path / "c_BRP.edf").touch()
    rows, recording = read_rows(tmp_path)
    assert rows.times.tolist() == [n / 2 for n in (*range(200), *range(1800, 2000))]
    np.testing.assert_allclose(rows.values[:, 0], rows.times, atol=0.01)
    assert (recording.started, recording.progress) == (EVENING, 1)
    assert "'b_PLD.edf', 'c_BRP.edf'" in recording.notes[0] and "800 s between" in recording.notes[1]


def test_a_channel_that_one_file_lacks_is_missing_there(write):
    rows, _ = read_rows([write("a", 0, ["Flow"]), write("b", 100, ["Flow", "Thor"])])
    assert rows.names == ("flow", "chest")
    assert np.isnan(rows.values).tolist() == [[False, True]] * 200 + [[False, False]] * 200


def test_a_short_overlap_is_read_once(write):
    rows, recording = read_rows([write("a", 0), write("b", 95)])
    assert rows.times.tolist() == [n / 2 for n in range(390)] and "overlap" in recording.notes[0]


def test_tables_with_dates_are_placed_too(tmp_path):
    for name, start_s in (("a", 60), ("b", 0)):
        (tmp_path / name).write_text("time_s,chest\n" + "".join(f"{1_772_400_000 + start_s + n},1\n" for n in range(3)))
    assert read_rows([tmp_path / "a", tmp_path / "b"])[0].times.tolist() == [0, 1, 2, 60, 61, 62]


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        ({"start_s": 0}, "start at the same time"),
        ({"start_s": 10}, "starts 90 s before a ends"),
        ({"start_s": 200_000}, "starts 56 h after"),
        ({"start_s": 200, "dated": False}, "on which date"),
        ({"start_s": 200, "labels": ["Thermistor"]}, "thermistor"),
    ],
)
def test_files_that_are_not_one_night_are_refused(write, second, cause):
    with pytest.raises(SleepmonError, match=f"{cause}.*--each"):
        read_rows([write("a", 0), write("b", **second)])


def test_a_damaged_file_is_not_passed_over(write, tmp_path):
    write("a.edf", 0)
    cut = write("b.edf", 200)
    cut.write_bytes(cut.read_bytes()[:-40])
    with pytest.raises(SleepmonError, match=r"b\.edf: It is cut short"):
        read_rows(tmp_path)
