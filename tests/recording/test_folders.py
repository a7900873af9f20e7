import pytest

from sleepmon.core.errors import SleepmonError
from sleepmon.core.paths import bed_folder
from sleepmon.recording.folders import new_night_folder, next_rotation, prune
from sleepmon.recording.settings import RecordingSettings
from tests.support.rig import EVENING

DAY = 86_400


def closed_night(bed, days_ago, size=10, live="true"):
    night = new_night_folder(bed, EVENING - days_ago * DAY)
    night.mkdir()
    (night / "night.json").write_text(f'{{"live": {live}}}')
    (night / "summary.json").write_text("{}")
    (night / "waveforms.csv.gz").write_bytes(bytes(size))
    return night


def test_nights_past_the_age_are_pruned(tmp_path):
    nights = [closed_night(tmp_path, days) for days in (40, 32, 30, 0)]
    assert prune(tmp_path, RecordingSettings(keep_days=30), EVENING) == nights[:2]
    assert sorted(tmp_path.iterdir()) == nights[2:]


def test_the_oldest_are_pruned_to_the_size_but_never_the_newest(tmp_path):
    nights = [closed_night(tmp_path, days, 400_000) for days in (3, 2, 1, 0)]
    assert prune(tmp_path, RecordingSettings(keep_mb=1), EVENING) == nights[:2]
    assert prune(tmp_path, RecordingSettings(keep_mb=0.1), EVENING) == nights[2:3]


def test_nothing_is_pruned_that_a_monitor_did_not_write(tmp_path):
    closed_night(tmp_path, 90, live="false")
    closed_night(tmp_path, 80).rename(tmp_path / "keep this one")
    (tmp_path / "2020-01-01T000000Z").symlink_to(tmp_path / "keep this one")
    annotated = closed_night(tmp_path, 70)
    (annotated / "mine.csv").write_text("x")
    closed_night(tmp_path, 0)
    before = set(tmp_path.rglob("*"))
    prune(tmp_path, RecordingSettings(), EVENING)
    assert before - set(tmp_path.rglob("*")) == {
        annotated / n for n in ("night.json", "summary.json", "waveforms.csv.gz")
    }


def test_names_sort_by_time_when_the_clock_is_set_back(tmp_path):
    assert closed_night(tmp_path, 0) < closed_night(tmp_path, 5)


def test_rotation_keeps_to_the_local_hour_across_daylight_saving(zone):
    zone("CET-1CEST,M3.5.0,M10.5.0/3")
    noon = next_rotation(EVENING + 26 * DAY, 12)  # 28 March 2026, the day before the change
    assert next_rotation(noon, 12) - noon == 23 * 3600


@pytest.mark.parametrize("name", ["..", "../x", "a/b", "", ".hidden", "-x", "a\nb", "a\0", "x" * 41, "a\\b"])
def test_a_bed_name_cannot_leave_the_logs_folder(name, tmp_path):
    with pytest.raises(SleepmonError, match="cannot name a bed"):
        bed_folder(tmp_path, name)
