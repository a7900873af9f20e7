import pytest

from sleepmon.config.check import settings
from sleepmon.config.edit import save_settings, write_copy
from sleepmon.config.load import load_profile
from sleepmon.core.errors import SleepmonError
from sleepmon.core.paths import builtin_names
from sleepmon.pipeline.sensors import build_sensor
from sleepmon.sensors.pressure.mat import cell_order

TEXT = '# Zimmer fünf\nextends = "camera"\n[alarms]\napnea_s = 15\n'


@pytest.mark.parametrize("name", builtin_names())
def test_every_builtin_profile_builds_its_sensors_and_survives_copying(name, tmp_path):
    profile = load_profile(name)
    assert profile.description
    assert all(build_sensor(sensor, profile).intake for sensor in profile.sensors)
    write_copy(name, tmp_path / f"{name}.toml")
    assert load_profile(tmp_path / f"{name}.toml") == profile


def test_every_setting_is_documented():
    assert [setting.key for setting in settings() if not setting.description] == []


def test_a_file_extends_another_and_overrides_come_last(tmp_path):
    (tmp_path / "ward.toml").write_text(TEXT + "remind_s = 60\n", encoding="utf-8")
    (tmp_path / "bed.toml").write_text('extends = "ward.toml"\nalarms.remind_s = 90\nalarms.unseen_s = 100')
    profile = load_profile(tmp_path / "bed.toml", ["alarms.unseen_s=200", "source.address=0"])
    assert (profile.alarms.apnea_s, profile.alarms.remind_s, profile.alarms.unseen_s) == (15, 90, 200)
    assert (profile.name, profile.sensors, profile.source.address) == ("bed", ["camera"], "0")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252"])
def test_profiles_saved_by_windows_editors_load(encoding, tmp_path):
    (tmp_path / "p.toml").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert load_profile(tmp_path / "p.toml").alarms.apnea_s == 15


def test_shift_jis_in_a_description_does_no_harm(tmp_path):
    (tmp_path / "p.toml").write_text('extends = "camera"\ndescription = "表示"', encoding="cp932")
    assert load_profile(tmp_path / "p.toml").sensors == ["camera"]


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("alarms.apnoea_s=15", r"no setting alarms.apnoea_s. Did you mean alarms.apnea_s\?"),
        ("alarm.apnea_s=15", r"Did you mean alarms\?"),
        ("camera.apnea_s=15", r"Did you mean alarms.apnea_s\?"),
        ("alarms.apnea_s=90", "alarms.apnea_s = 90 .* from 10 up to 40. The nearest is 40"),
        ("alarms.apnea_s=nan", "alarms.apnea_s = nan"),
        ("alarms.apnea_s=soon", '"soon" is not allowed: it takes a number'),
        ("camera.method=diference", r"Did you mean difference\?"),
        ("camera.bed_area=[0,0,2,1]", "a list of 4, each a number from 0 up to 1"),
        ("alarms.heart_rate_low=140", r"heart_rate_low \(140\) must be under"),
        ('source.sensors=["camra"]', r"Did you mean camera\?"),
        ("format=2", "Upgrade"),
        ("alarms.apnea_s", "has no value"),
    ],
)
def test_a_bad_setting_is_named_with_the_nearest_good_one(override, message):
    with pytest.raises(SleepmonError, match=message):
        load_profile("camera", [override])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'extends = "p.toml"', "extends itself"),
        (b"", "names no sensor"),
        (b'extends = ["camera", 3]', "must name up to 4 profiles"),
        (b"a = = 1", "not valid TOML"),
        (b'extends = "camera"\nsource.address = "f\xfcnf.mp4"', "not UTF-8"),
        (b"#" * 300_000, "not a profile"),
    ],
    ids=range(6),
)
def test_a_bad_file_is_refused(content, message, tmp_path):
    (tmp_path / "p.toml").write_bytes(content)
    with pytest.raises(SleepmonError, match=message):
        load_profile(tmp_path / "p.toml")


def test_saving_a_setting_keeps_the_comments(tmp_path):
    (tmp_path / "p.toml").write_text(TEXT, encoding="utf-8")
    save_settings(tmp_path / "p.toml", "camera", {"camera.bed_area": [0.1, 0.2, 0.8, 0.9]})
    assert (tmp_path / "p.toml").read_text(encoding="utf-8").startswith(TEXT)
    assert load_profile(tmp_path / "p.toml").camera.bed_area == (0.1, 0.2, 0.8, 0.9)


def test_a_copy_has_the_address_alarm_and_broker_lines_to_edit(tmp_path):
    write_copy("camera-infant", path := tmp_path / "p.toml")
    edits = {'address = ""': 'address = "2"', "rate_low = 20": "rate_low = 25", 'broker = ""': 'broker = "mqtt://hub"'}
    for old, new in edits.items():
        path.write_text(path.read_text().replace(old, new))
    profile = load_profile(path)
    assert (profile.source.address, profile.alarms.breathing_rate_low, profile.mqtt.broker) == ("2", 25, "mqtt://hub")


@pytest.mark.parametrize("name", ["mat-lines", "fg", "face-pulse"])
def test_the_infant_limits_apply_to_any_sensor(name, tmp_path):
    (tmp_path / "p.toml").write_text(f'extends = ["{name}", "infant"]')
    profile, infant = load_profile(tmp_path / "p.toml"), load_profile("camera-infant")
    assert (profile.source, profile.alarms) == (load_profile(name).source, infant.alarms)
    assert profile.breathing.max_rate > profile.alarms.breathing_rate_high == 70
    assert profile.pulse.min_rate < profile.alarms.heart_rate_low < profile.alarms.heart_rate_high
    assert profile.alarms.heart_rate_high < profile.pulse.max_rate


def test_the_makers_mats_are_read_as_they_are_wired():
    assert load_profile("mat-sensitronics").mat.shape == (10, 16)
    assert (cell_order(load_profile("mat-32x32").mat)[::32] // 32).tolist() == [*range(15, 32), *range(14, -1, -1)]
    assert load_profile("mat-32x32", ["mat.rows=16"]).mat.rows == 16
