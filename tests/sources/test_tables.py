import gzip
import tracemalloc
from datetime import datetime

import numpy as np
import pytest

from sleepmon.core.errors import SleepmonError
from sleepmon.core.samples import Intake
from sleepmon.sources.files import open_recording
from sleepmon.sources.settings import SourceSettings
from sleepmon.sources.tables import text
from tests.support.sources import BEATS, BELTS, FG_UNIT, MAT, read_rows

TIMES = np.arange(200) / 25
CHEST = (np.sin(TIMES) * 20).round(2)
PRESSURES = np.random.default_rng(0).integers(0, 900, (200, 12))
CELL_NAMES = ",".join(f"p{n}" for n in range(12))


def table(header="time_s,chest", row="{t:.2f},{v:.2f}", start_s=0):
    """`row` may use the time t, the milliseconds ms, the clock, the chest value v, and the cells of a mat."""
    rows = [
        row.format(
            t=t + start_s,
            ms=round(1000 * t),
            clock=datetime(2026, 3, 1, 23, 59, 56) + np.timedelta64(round(1000 * t), "ms").item(),
            v=v,
            cells=",".join(map(str, cells)),
            backwards=",".join(map(str, cells[::-1])),
        )
        for t, v, cells in zip(TIMES, CHEST, PRESSURES, strict=True)
    ]
    return "\n".join([header, *rows] if header else rows) + "\n"


CLEAN = table()


@pytest.fixture
def read(tmp_path):
    def read(content, intake=BELTS, **settings):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_rows(path, intake, **settings)

    return read


SAME = {
    "gzipped": gzip.compress(CLEAN.encode()),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Shift-JIS": table("測定データ\n時間（秒）,胸部").encode("cp932"),
    "Windows-1252": table("Température\nZeit [µs],Thorax", "{ms}000,{v}").encode("cp1252"),
    "a stray byte": table("時間（秒）,胸部,備考", "{t},{v},").encode().replace(b",\n", b",\xe9\n", 1),
    "carriage returns": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": table(row='"{t:.2f}";"{v}"').replace(".", ",").replace(";", ","),
    "spaces": table("Time [s]   RESP", "  {t:8.2f}  {v:8.2f}"),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "three decimals and semicolons": table("time_s;chest", "{t:.3f};{v}", start_s=30),
    "a NumPy comment": table("# time_s chest", "{t:e} {v:e}"),
    "titles": table("Night 3\nRate,25\nTime,22:00:00\n\nTIME_S , Chest "),
    "a row of units": table("time,chest\nms,mV", "{ms},{v}"),
    "units in cells": table("time,chest", "{ms} ms,{v} mV"),
    "empty rows": CLEAN.replace("\n1.00", "\n\n,\n  \n1.00") + ",\n\n",
    "a repeated header and a footer": CLEAN.replace("\n1.00", "\ntime_s,chest\n1.00") + "End of data\n",
    "extra columns": table("note,resp_rate,thorax (mV),t (s),", '"a, b",15,{v},{t},'),
    "remarks with other separators": table("time_s,chest,note", "{t},{v},a;b|c"),
    "tabs after commas": CLEAN.replace(",", ",\t"),
    "an Arduino serial monitor": table("", "{clock:%H:%M:%S.%f} -> {v}"),
    "typographic minus": CLEAN.replace("-", "−"),
    "no last line end": CLEAN.rstrip(),
    "a cut last line": CLEAN + "8.00,1",
    "a last line cut sooner": CLEAN + "8.",
    "zeros after a power cut": CLEAN + "\0" * 500,
    "milliseconds named": table("timeMs,chest", "{ms},{v}"),
    "milliseconds not named": table("time,chest", "{ms},{v}"),
    "Unix time": table("timestamp,chest", start_s=1_772_409_596),
    "a clock across midnight": table("Time,chest", "{clock:%H:%M:%S.%f},{v}"),
    "a twelve-hour clock": table("Date,Time,chest", "{clock:%m/%d/%Y},{clock:%I:%M:%S.%f %p},{v}"),
    "minutes and seconds": table("Time,chest", "{clock:%M:%S.%f},{v}"),
    "ISO dates": table("when,chest", "{clock:%Y-%m-%dT%H:%M:%S.%f}+09:00,{v}"),
    "dates among spaces": table("time chest", "{clock:%d.%m.%Y %H:%M:%S.%f} {v}"),
    "a clock of whole seconds": table("Time,chest", "{clock:%H:%M:%S},{v}"),
    "no header": table(""),
    "a plain value": table("time_s,value"),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_a_table_reads_the_same_however_it_was_saved(read, content):
    rows, _ = read(content)
    assert rows.names == ("chest",)
    np.testing.assert_allclose(rows.times, TIMES, atol=1e-5)
    np.testing.assert_array_equal(rows.values[:, 0], CHEST)


@pytest.mark.parametrize("name", ["UTF-16", "a clock across midnight", "a clock of whole seconds", "titles"])
def test_the_size_of_a_chunk_does_not_change_the_result(read, monkeypatch, name):
    whole, _ = read(SAME[name])
    monkeypatch.setattr(text, "_CHUNK_BYTES", 37)
    pieces, _ = read(SAME[name])
    assert np.array_equal(pieces.times, whole.times) and np.array_equal(pieces.values, whole.values)


@pytest.mark.parametrize(
    ("content", "setting", "settings"),
    [
        (table("RESP", "{v}"), "source.rate_hz", {"rate_hz": 25}),
        (table("", "{v}"), "source.rate_hz", {"rate_hz": 25}),
        (table("RESP", "{v}").replace(".", ","), "source.rate_hz", {"rate_hz": 25}),
        (table("", "{v}").replace(".", ","), "source.decimal", {"rate_hz": 25, "decimal": ","}),
        (table("time_s,Belt 2"), "source.channels.chest", {"channels": {"chest": "belt 2"}}),
        (
            table("time_s,chest,thorax belt,Chest [V]", "{t},{v},0,0"),
            "source.channels",
            {"channels": {"chest": "chest"}},
        ),
        (table("x,chest"), "source.time_column", {"time_column": "x"}),
        (table("time_s,chest", "{ms},{v}"), "source.time_unit", {"time_unit": "ms"}),
        (table("time,chest", "0,{v}"), "source.time_column", {"time_column": "none", "rate_hz": 25}),
        (gzip.compress(CLEAN.encode())[:-6], "source.allow_cut", {"allow_cut": True}),
    ],
    ids=range(10),
)
def test_a_refusal_names_the_setting_that_settles_it(read, content, setting, settings):
    with pytest.raises(SleepmonError, match=setting):
        read(content)
    rows, _ = read(content, **settings)
    np.testing.assert_allclose(np.c_[rows.times, rows.values], np.c_[TIMES, CHEST], atol=1e-6)


REFUSED = {
    "empty": b"",
    "no rows of numbers": "time_s,chest\n",
    "not a table": bytes(200),
    "workbook": b"PK\x03\x04" + bytes(50),
    "too few rows": "time_s,chest,abdomen\n0,x,\n,1,2\n",
    "unit is not clear": "time,chest\n0,1\n1,2\n2,3\n",
    "thousands mark": "time_s;chest\n0;999\n1;1,001\n2;1,002\n",
    "h:mm or mm:ss": "time,chest\n22:00,1\n22:01,2\n22:02,1\n",
    "goes back by 7.96 s at line 203": CLEAN + CLEAN,
    "jumps by .* at line 202": CLEAN + table("", start_s=1e9),
    "header has 2 names": CLEAN.replace(".", ","),
    "hold no numbers": table(row="{t},"),
    "lines cannot be read, the first line 202": CLEAN + "8,oops\n" * 100,
    "over the limit of 10,000": table(row="{ms}e-8,{v}"),
    "limit of 14 days": CLEAN + "".join(f"{day * 80_000},1\n" for day in range(1, 30)) + "\n" * 2,
    "characters long": "1" * 300_000,
    "columns, over the limit": ("1," * 30_000 + "\n") * 3,
}


@pytest.mark.parametrize(("message", "content"), REFUSED.items(), ids=REFUSED)
def test_what_cannot_be_read_is_refused_with_the_cause(read, message, content):
    with pytest.raises(SleepmonError, match=rf"table\.csv: .*{message}"):
        read(content)


def test_a_gzip_bomb_is_refused(read):
    with pytest.raises(SleepmonError, match="500 times its size"):
        read(gzip.compress(CLEAN.encode() + (b" " * 60_000 + b"\n") * 300))


def test_bad_cells_are_missing_values_and_bad_times_are_left_out_and_both_are_noted(read):
    rows, recording = read("time_s,chest\n0,1\n1,\n2,n/a\n3,about 4\n3,5\n,6\n4,inf\n5,7,8\n6,9\n")
    np.testing.assert_array_equal(rows.times, [0, 1, 2, 3, 4, 6])
    np.testing.assert_array_equal(rows.values[:, 0], [1, np.nan, np.nan, np.nan, np.nan, 9])
    assert "line 5: 'about 4'" in recording.notes[0] and "left out" in recording.notes[1]


def test_a_missing_sample_keeps_its_place_where_there_is_no_time_column(read):
    rows, _ = read("chest\n1\nnan\n#DIV/0!\noops\n\n5\n", rate_hz=1)
    assert (rows.times[-1], rows.values[-1, 0]) == (4, 5)


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
@pytest.mark.parametrize("later", ["{v}", "{v},,"])
def test_a_start_and_a_rate_may_stand_in_the_first_row_only(read, delimiter, later):
    content = table("Resp,Timestamp,fs", later).replace(later.format(v=0.0), "0.0,1772400000000,25", 1)
    rows, recording = read(content.replace(",", delimiter))
    np.testing.assert_allclose(np.c_[rows.times, rows.values], np.c_[TIMES, CHEST], atol=1e-6)
    assert recording.started.timestamp() == 1_772_400_000 and "25 a second" in recording.notes[0]


def test_rows_that_lose_their_last_columns_keep_the_others(read):
    lines = table("time_s,chest,abdomen", "{t},{v},1").splitlines()
    rows, _ = read("\n".join(lines[:11] + [line.removesuffix(",1") for line in lines[11:]]) + "\n")
    np.testing.assert_array_equal(rows.values, np.c_[CHEST, np.where(TIMES < 0.4, 1, np.nan)])


@pytest.mark.parametrize("every", [5, 25, 75])
def test_rows_with_no_time_are_spread_between_those_that_have_one(read, every):
    lines = [f"{v}" + f",{t}" * (n % every == 0) for n, (t, v) in enumerate(zip(TIMES, CHEST, strict=True))]
    rows, _ = read("\n".join(["chest,time_s", *lines]) + "\n")
    np.testing.assert_allclose(np.c_[rows.times, rows.values], np.c_[TIMES, CHEST], atol=1e-6)


def test_channels_come_in_the_order_asked_for(read):
    rows, _ = read(table("Airflow (L/s),Resp (abdomen),time_s,Resp (chest)", "3,2,{t},1"))
    assert (rows.names, rows.values[0].tolist()) == (("chest", "abdomen", "flow"), [1, 2, 3])


def test_reference_channels_are_found(read):
    rows, _ = read(table("time_s,HR,ECG II", "{t},60,1"), Intake("channels", channels=("volume", "ecg", "heart_rate")))
    assert (rows.names, rows.values[0].tolist()) == (("ecg", "heart_rate"), [1, 60])


def test_only_a_date_that_reads_one_way_gives_the_start(read):
    assert read(SAME["ISO dates"])[1].started.isoformat() == "2026-03-01T23:59:56+09:00"
    assert read(SAME["dates among spaces"])[1].started is None


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        (table(f"time_s,{CELL_NAMES}", "{t},{cells}"), {}),
        (table(f"frame,time_s,{CELL_NAMES},temperature", "{ms},{t},{cells},21.5"), {}),
        (table(",".join(CELL_NAMES.split(",")[::-1]) + ",time_s", "{backwards},{t}"), {}),
        (table("time_s," + CELL_NAMES.replace("p", ""), "{t},{cells}"), {}),
        (table("t,a,b,c,d,e,f,g,i,j,k,l,m,temperature", "{t},{cells},21.5"), {"ignore_fields": (-1,)}),
        (table("", "{t},{cells}"), {}),
        (table("Mat 2", "{cells},"), {"rate_hz": 25}),
        (table("", "mat,{cells},{ms}000"), {"ignore_fields": (1,), "clock_field": -1, "time_unit": "us"}),
    ],
    ids=["named", "extra columns", "reversed", "numbered", "lettered", "bare with times", "bare", "as the serial line"],
)
def test_a_pressure_table_gives_its_cells(read, content, settings):
    rows, _ = read(content, MAT, **settings)
    np.testing.assert_allclose(np.c_[rows.times, rows.values], np.c_[TIMES, PRESSURES], atol=1e-6)


@pytest.mark.parametrize("header", [f"time_s,{CELL_NAMES}", ""])
@pytest.mark.parametrize("cells", [11, 13])
def test_a_wrong_cell_count_says_what_arrived_and_what_was_expected(read, header, cells):
    with pytest.raises(SleepmonError, match=f"12 cells, but {cells} are expected"):
        read(table(header, "{t},{cells}"), Intake("cells", cells=cells), rate_hz=25)


@pytest.mark.parametrize("header", ["", "frame,time,Q1,Q2,state,qtv,tidal time,rate\n"])
def test_an_fg_record_is_spread_over_its_whole_seconds(read, header):
    records = "".join(f"{n},23:59:{n // 4:02},{n},{2 * n},無体動,-1,-1,15\n" for n in range(3, 82))
    rows, _ = read(header + records, FG_UNIT)
    assert rows.names == ("q1", "q2")
    assert rows.times.tolist() == [n / 4 for n in range(79)]
    assert rows.values[0].tolist() == [3, 6]


@pytest.mark.parametrize(
    ("content", "times"),
    [
        ("time_s\n5.5\n6.3\n7.2\n8\n", [5.5, 6.3, 7.2, 8]),
        ("time_s\n5,5\n6,3\n7,2\n8\n", [5.5, 6.3, 7.2, 8]),
        ("5500\n6300\n7200\n8000\n", [5.5, 6.3, 7.2, 8]),
        ("RR (ms)\n800\n900\n800\n", [0, 0.8, 1.7, 2.5]),
        ("0.8\n0.9\n0.8\n", [0, 0.8, 1.7, 2.5]),
        ("timestamp;RR-interval [ms]\n22:00:00;800\n22:00:00;900\n22:00:02;800\n", [0, 0.8, 1.7, 2.5]),
    ],
)
def test_beats_come_from_times_which_keep_their_zero_or_from_intervals(read, content, times):
    rows, _ = read(content, BEATS)
    assert (rows.times.tolist(), rows.values.shape) == (times, (4, 0))


def test_a_waveform_is_not_taken_for_beats(read):
    with pytest.raises(SleepmonError, match="does not fit a table of beats"):
        read(CLEAN, BEATS)


def test_a_long_table_streams_in_short_blocks_and_flat_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_CHUNK_BYTES", 1 << 14)
    (path := tmp_path / "long.csv").write_text("time_s,chest\n" + "".join(f"{n},1\n" for n in range(80_000)))
    recording = open_recording(path, SourceSettings(), BELTS)
    tracemalloc.start()
    blocks = [(len(rows.times), recording.progress) for rows in recording]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    sizes, progress = np.transpose(blocks)
    assert (sizes.sum(), sizes.max(), progress[-1]) == (80_000, 600, 1) and progress[0] < 0.1
    assert peak < 1_000_000
