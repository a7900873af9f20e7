import datetime
import re

import edfio
import numpy as np
import pytest

from sleepmon.core.errors import SleepmonError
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


def patched(*patches):
    """Puts each text into the eight bytes at its place."""

    def change(data):
        for at, text in patches:
            data = data[:at] + text.ljust(8) + data[at + 8 :]
        return data

    return change


# In a header of three signals, the last of which holds the annotations.
PHYSICAL_MAXIMUM, DIGITAL_MAXIMUM = 256 + 3 * 112, 256 + 3 * 128
QUIRKS = {
    "decimal commas": lambda data: data[:1024].replace(b".", b",") + data[1024:],
    "NUL padding": lambda data: re.sub(rb" {2,}| $", lambda m: bytes(len(m[0])), data[:1024]) + data[1024:],
    "rubbish after a NUL": patched((256, b"Thor\0xy\xff")),
    "a count with decimals": patched((236, b"8.000"), (DIGITAL_MAXIMUM, b"32767.0")),
    "no count of records": patched((236, b"-1")),
    "a count that was never updated": patched((236, b"0")),
    "a wrong size of header": patched((184, b"256")),
    "colons in the time": patched((168, b"1/3/26"), (176, b"22:30:00")),
}


@pytest.mark.parametrize("change", QUIRKS.values(), ids=QUIRKS)
def test_a_header_reads_the_same_however_a_device_wrote_it(write, change):
    rows, recording = read_rows(write({"Thor": 4, "Abdo": 4}, change=change))
    assert (rows.names, recording.started) == (("chest", "abdomen"), datetime.datetime(2026, 3, 1, 22, 30))
    np.testing.assert_allclose(np.c_[rows.times, rows.values], np.c_[(np.arange(32) / 4,) * 3], atol=0.001)


@pytest.mark.parametrize(
    "patch", [(PHYSICAL_MAXIMUM + 8, b"0"), (PHYSICAL_MAXIMUM + 8, b""), (DIGITAL_MAXIMUM + 8, b"-32768")]
)
def test_a_channel_with_no_range_is_left_out_unless_it_is_named(write, patch):
    path = write({"Thor": 4, "Abdo": 4}, change=patched(patch))
    rows, recording = read_rows(path)
    assert rows.names == ("chest",) and "no range: 'Abdo'" in recording.notes[1]
    rows, recording = read_rows(path, channels={"abdomen": "Abdo"})
    assert rows.values[[0, -1], 0].tolist() == [-32768, 32767] and "raw counts" in recording.notes[1]


@pytest.mark.skipif(not hasattr(edfio, "Bdf"), reason="needs an edfio that writes BDF")
def test_bdf_keeps_its_24_bits(tmp_path):
    values = np.linspace(-1, 1, 40)
    edfio.Bdf([edfio.BdfSignal(-values, 10, label="EEG"), edfio.BdfSignal(values, 10, label="Resp")]).write(
        tmp_path / "a"
    )
    rows, recording = read_rows(tmp_path / "a")
    np.testing.assert_allclose(rows.values[:, 0], values, atol=2e-7)
    assert recording.started is None


def test_it_is_not_taken_for_a_table(write):
    with pytest.raises(SleepmonError, match="It is EDF"):
        read_rows(write({"Flow": 4}), BEATS)


@pytest.mark.parametrize(("name", "rows"), [("cpap/night.edf", 801_000), ("samples/short_psg.edf", 300)])
def test_files_of_other_writers_open(data, name, rows):
    assert read_rows(data / name)[0].values.shape == (rows, 1)


@pytest.mark.parametrize(("name", "label"), [("cpap/night.edf", "Flow.40ms"), ("samples/test_subsecond.edf", "Fp1")])
def test_values_and_the_start_agree_with_edfio(data, name, label):
    (rows, recording), edf = read_rows(data / name, channels={"chest": label}), edfio.read_edf(data / name)
    np.testing.assert_allclose(rows.values[:, 0], edf.get_signal(label).data, atol=1e-9)
    assert recording.started == edf.startdatetime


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
