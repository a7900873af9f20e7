import pytest

from sleepmon.monitor import saved_limits
from sleepmon.monitor.saved_limits import FILE, changed_limits, restore_limits, save_limits


def restored(bed):
    restore_limits(bed)
    return changed_limits(bed)


@pytest.fixture
def bed(make_rig):
    bed = make_rig().bed
    save_limits(bed, {"apnea_s": 15})
    return bed


def test_a_changed_limit_comes_back(bed):
    assert restored(bed) == {"apnea_s": 15}


def test_limits_are_void_once_the_box_has_restarted(bed, tmp_path, monkeypatch):
    (tmp_path / "boot").write_text("another")
    monkeypatch.setattr(saved_limits, "BOOT_ID", tmp_path / "boot")
    assert restored(bed) == {}


def test_limits_are_void_once_the_profile_has_others(bed, make_rig):
    other = make_rig("alarms.breathing_rate_high=40").bed
    (other.folder / FILE).write_bytes((bed.folder / FILE).read_bytes())
    assert restored(other) == {}


@pytest.mark.parametrize("limits", [{"apnea_s": 900}, {"tolerated_apnea_s": 5}, {"volume": 0.1}, {"apnea_s": "x"}, {}])
def test_limits_that_a_console_could_not_set_are_left_out(bed, limits):
    save_limits(bed, limits)
    assert (restored(bed), bed.pipeline.rules.settings) == ({}, bed.profile.alarms)
