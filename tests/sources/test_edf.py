import datetime

import edfio
import numpy as np
import pytest

from sleepmon.errors import SleepmonError
from tests.support.sources import BEATS, read_rows


def ramp(label, rate_hz, seconds):
    """A signal whose value is its time."""
    return edfio.EdfSignal(np.arange(rate_hz * seconds) / rate_hz, rate_hz, label=label)


@pytest.fixture
def write(tmp_path):
    def write(rates, seconds=8, change=bytes):
        edf = edfio.Edf(
            [ramp(label, rate_hz, seconds) for label, rate_hz in rates.items()],
            recording=edfio.Recording(startdate=datetime.date(2026, 3, 1)),
            starttime=datetime.time(22, 30),
            annotations=[edfio.EdfAnnotation(1, None, "Lights off")],
        )
        (path := tmp_path / "night.edf").write_bytes(change(edf.to_bytes()))
        return path

    return write


def with_onsets(changes):
    def change(data):
        for old, new in changes.items():
            data = data.replace(b"+%d\x14\x14" % old, b"+%d\x14\x14" % new)
        return data.replace(b"EDF+C", b"EDF+D")

    return change


def test_usual_labels_are_found_and_different_rates_are_brought_to_the_fastest(write):
    rows, recording = read_rows(write({"EEG C3": 100, "Flow.40ms": 25, "ABDO RES": 10, "Resp chest": 4}, seconds=700))
    assert rows.names == ("chest", "abdomen", "flow")
    np.testing.assert_allclose(rows.times, np.arange(700 * 25) / 25)
    np.testing.assert_allclose(rows.values[:-10], np.c_[(rows.times[:-10],) * 3], atol=0.02)
    assert recording.started == datetime.datetime(2026, 3, 1, 22, 30)


def test_another_label_is_refused_until_it_is_chosen(write):
    path = write({"Band 1": 10, "Band 2": 20})
    with pytest.raises(SleepmonError, match=r"'Band 1', 'Band 2'.*source\.channels"):
        read_rows(path)
    rows, _ = read_rows(path, channels={"abdomen": "band 2"})
    assert (rows.names, len(rows.times)) == (("abdomen",), 160)


def test_a_gap_is_not_read_as_continuous_time_nor_interpolated_over(write):
    rows, recording = read_rows(write({"Thorax": 2, "Flow": 4}, seconds=4, change=with_onsets({2: 7, 3: 8})))
    assert rows.times.tolist() == [n / 4 for n in (*range(8), *range(28, 36))]
    assert rows.values[7:9, 0] == pytest.approx([1.5, 2], abs=0.01)
    assert "gaps" in recording.notes[-1]


def test_records_out_of_order_are_refused(write):
    with pytest.raises(SleepmonError, match="Record 4 starts before"):
        read_rows(write({"Flow": 4}, change=with_onsets({2: 9})))


def test_a_cut_file_is_refused_unless_allowed(write):
    path = write({"Flow": 100}, change=lambda data: data[:-300])
    with pytest.raises(SleepmonError, match="6 of its 8 records"):
        read_rows(path)
    assert len(read_rows(path, allow_cut=True)[0].times) == 600


def test_any_cut_or_damaged_header_is_read_or_refused_cleanly(write):
    path = write({"Flow": 4}, change=with_onsets({}))
    data, refused = path.read_bytes(), 0
    cuts = [data[:size] for size in range(9, 800, 31)]
    damaged = [data[:at] + bad + data[at + len(bad) :] for at in range(168, 768, 4) for bad in (b"0   ", b"-1", b"x")]
    for content in cuts + damaged:
        path.write_bytes(content)
        try:
            assert (np.diff(read_rows(path)[0].times) > 0).all()
        except SleepmonError:
            refused += 1
    assert refused > len(cuts)


def test_it_is_not_taken_for_a_table(write):
    with pytest.raises(SleepmonError, match="It is EDF"):
        read_rows(write({"Flow": 4}), BEATS)


@pytest.mark.parametrize(("name", "rows"), [("cpap/night.edf", 801_000), ("samples/short_psg.edf", 300)])
def test_files_of_other_writers_open(data, name, rows):
    assert read_rows(data / name)[0].values.shape == (rows, 1)


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("cpap/night_events.edf", "annotations only"),
        ("samples/SC4001EC-Hypnogram.edf", "annotations only"),
        ("samples/test_subsecond.edf", "no chest or abdomen or flow"),
    ],
)
def test_files_with_no_breathing_are_refused_with_the_reason(data, name, reason):
    with pytest.raises(SleepmonError, match=reason):
        read_rows(data / name)
