import gzip
import stat

import numpy as np
import pytest

from sleepmon.config.load import load_profile
from sleepmon.core.errors import SleepmonError
from sleepmon.core.model import Breath, Event, Vitals
from sleepmon.core.samples import Progress, Rows
from sleepmon.recording.folders import compress_night
from sleepmon.recording.read import StoredNight
from sleepmon.recording.write import NightWriter, describe_night

PROFILE = load_profile("camera", ["source.address=rtsp://me:hunter2@cam/1", 'alarms.command=["page", "hunter2"]'])
PROGRESS = Progress(
    vitals=[Vitals(1, "searching"), Vitals(2, "breathing", 14.5, 61, "lying", "left", last_breath_s=1.25)],
    waveforms=Rows(np.array([0, 0.1]), np.array([[1.5, np.nan, np.nan], [np.nan, np.nan, -2]]), ("a", "b", "c")),
    breaths=[Breath(1.25, 4, 0.5)],
    beats=[0.5, 1.5],
    events=[Event(1, 0, "note", text) for text in ("=1+1", '体位, "left"', "'quoted", "-2")],
)


@pytest.fixture(params=[False, True], ids=["analysed", "live"])
def folder(request, tmp_path):
    writer = NightWriter(tmp_path / "night", describe_night(PROFILE, live=request.param), ["a", "b", "c"])
    writer.add(PROGRESS)
    writer.flush()
    return writer.folder


@pytest.mark.parametrize("compressed", [False, True])
def test_what_is_written_is_read_back(folder, compressed):
    if compressed:
        compress_night(folder)
    night = StoredNight(folder)
    assert (night.vitals(), night.breaths(), night.events()) == (PROGRESS.vitals, PROGRESS.breaths, PROGRESS.events)
    assert night.beats().tolist() == PROGRESS.beats
    (rows,) = night.numbers("waveforms")
    np.testing.assert_array_equal(rows.values, PROGRESS.waveforms.values)
    assert night.settings("camera", type(PROFILE.camera)) == PROFILE.camera


def test_only_the_owner_can_read_a_night(folder):
    compress_night(folder)
    assert {stat.S_IMODE(path.stat().st_mode) & 0o077 for path in (folder, *folder.iterdir())} == {0}


def test_no_password_is_stored(folder):
    assert not any(b"hunter2" in path.read_bytes() for path in folder.iterdir())


def test_a_note_cannot_be_a_spreadsheet_formula(folder):
    assert ",'=1+1" in (folder / "events.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize("tail", [b"3,breathing,1", b"\0" * 300])
def test_a_cut_last_line_is_dropped(folder, tail):
    with (folder / "vitals.csv").open("ab") as file:
        file.write(tail)
    assert StoredNight(folder).vitals() == PROGRESS.vitals


def test_a_damaged_table_is_named(folder):
    compress_night(folder)
    (folder / "vitals.csv.gz").write_bytes(gzip.compress(b"time_s,state\n1,breathing\n")[:-12])
    with pytest.raises(SleepmonError, match=r"vitals\.csv\.gz"):
        StoredNight(folder).vitals()


def test_a_later_format_is_refused(folder):
    (folder / "night.json").write_text('{"format": 2}')
    with pytest.raises(SleepmonError, match="Upgrade"):
        StoredNight(folder)
