"""The live bed, on a fake clock."""

from datetime import datetime

import numpy as np
import pytest

from tests.support.rig import EVENING


def rows(night, *fields):
    return [tuple(getattr(change, field) for field in fields) for change in night.alarms()]


def test_an_apnea_is_shown_sounded_and_recorded(rig):
    rig.breathe(60)
    assert rig.bed.snapshot().vitals.breathing_rate == pytest.approx(15, abs=0.5)
    rig.breathe(23, depth=0)
    snapshot = rig.bed.snapshot()
    assert (snapshot.vitals.state, snapshot.vitals.breathing_rate, snapshot.sounding) == ("apnea", None, "high")
    rig.breathe(60)
    rig.command("ack")
    assert rig.bed.snapshot().counts["apnea"] == 1
    assert rows(rig.nights[0], "action", "user") == [("raised", ""), ("cleared", ""), ("acknowledged", "night nurse")]


def test_silence_from_the_source_is_an_alarm_and_rows_go_on(rig):
    rig.breathe(40)
    rig.breathe(5, depth=None)
    assert (rig.alarms, rig.bed.snapshot().vitals.breathing_rate) == ({"signal_lost"}, None)
    assert [row.time_s for row in rig.nights[0].vitals()] == list(range(1, 46))


def test_every_table_is_on_disk_within_two_seconds(rig):
    rig.breathe(30, step_s=0.5)
    (night,) = rig.nights
    assert night.vitals()[-1].time_s == 30
    assert list(night.numbers("waveforms"))[-1].times[-1] >= 28.5


def test_standby_holds_alarms_and_rearms_by_itself(rig):
    rig.breathe(40)
    assert rig.command("standby", value=1).ok
    rig.breathe(75, depth=0)
    assert not rig.alarms
    rig.breathe(6, depth=0)
    assert rig.alarms == {"no_breathing_found"}


def test_a_changed_limit_takes_effect_and_a_bad_one_is_refused(rig):
    rig.breathe(40)
    assert "The nearest is 40" in rig.command("limit", text="apnea_s", value=99).message
    assert not rig.command("limit", text="sound", value=0).ok
    assert not rig.command("standby", value=1e9).ok
    assert rig.command("limit", text="apnea_s", value=10).ok
    rig.breathe(13, depth=0)
    assert rig.alarms == {"apnea"}
    assert [(a.user, a.detail) for a in rig.nights[0].actions()] == [("night nurse", "apnea_s changed from 20 to 10")]


def test_relearning_ends_an_alarm_takes_the_new_size_for_normal_and_is_logged(rig):
    rig.breathe(60, depth=30)
    rig.breathe(80, depth=1, rate=28)
    assert rig.alarms == {"apnea"}
    assert rig.command("relearn").ok
    rig.breathe(25, depth=1, rate=28)
    snapshot = rig.bed.snapshot()
    assert (snapshot.alarms, round(snapshot.vitals.breathing_rate)) == ((), 28)
    assert [(action.user, action.action) for action in rig.nights[0].actions()] == [("night nurse", "relearn")]


def test_relearning_with_nobody_breathing_alarms_again_within_a_minute(rig):
    rig.breathe(40)
    rig.breathe(30, depth=0)
    rig.command("relearn")
    rig.breathe(61, depth=0)
    assert (rig.alarms, rig.bed.snapshot().sounding) == ({"no_breathing_found"}, "high")


def test_a_tolerated_pause_can_be_set_while_running(rig):
    rig.breathe(40)
    assert "must be over apnea_s" in rig.command("limit", text="tolerated_apnea_s", value=15).message
    assert rig.command("limit", text="tolerated_apnea_s", value=50).ok
    rig.breathe(45, depth=0)
    assert (rig.alarms, rig.bed.snapshot().vitals.state) == (set(), "apnea")
    rig.breathe(9, depth=0)
    assert rig.alarms == {"apnea"}


def test_a_setting_that_no_longer_does_anything_loads_and_is_pointed_out(make_rig):
    notes = make_rig("breathing.shallow_s=90").bed.snapshot().notes
    assert [note for note in notes if "no longer" in note] == [
        "breathing.shallow_s no longer has any effect. Remove it from the profile."
    ]


def test_stopping_scores_and_compresses_the_night_and_keeps_its_notes(rig):
    rig.breathe(30)
    rig.command("note", text="turned")
    rig.bed.stop()
    (night,) = rig.nights
    assert night.summary["duration_s"] == 30
    assert not list(night.folder.glob("*.csv"))
    assert [event.detail for event in night.events() if event.kind == "note"] == ["night nurse: turned"]


def test_a_new_night_begins_at_the_hour_with_no_gap_even_during_an_alarm(make_rig, zone):
    rig = make_rig("recording.new_night_hour=22", unix_s=EVENING - 90)
    rig.breathe(60)
    rig.breathe(45, depth=0)
    assert rig.bed.snapshot().sounding == "high"
    rig.breathe(200)
    rig.bed.recorder.wait()
    rig.bed.housekeeper.wait()
    first, second = rig.nights
    assert (first.summary["duration_s"], second.summary, second.started.timestamp()) == (90, None, EVENING)
    assert [row.time_s for row in second.vitals()] == list(range(1, 216))
    assert rows(first, "alarm", "action") == [("apnea", "raised")]
    assert rows(second, "alarm", "action") == [("apnea", "raised"), ("apnea", "cleared")]
    assert [sum(event.kind == "apnea" for event in night.events()) for night in (first, second)] == [1, 0]
    times = [np.concatenate([block.times for block in night.numbers("waveforms")]) for night in (first, second)]
    assert np.diff(np.concatenate((times[0], times[1] + 90))) == pytest.approx(0.1)


@pytest.mark.parametrize("step_s", [-3600, 3600])
def test_stepping_the_wall_clock_changes_the_labels_and_no_delay(rig, zone, step_s):
    rig.breathe(60)
    rig.breathe(10, depth=0)
    rig.clock.zero_unix_s += step_s
    rig.breathe(5, depth=0)
    assert not rig.alarms
    rig.breathe(8, depth=0)
    assert rig.alarms == {"apnea"}
    clocks = [datetime.fromisoformat(clock).timestamp() for clock in rig.nights[0].columns("vitals")["clock"]]
    assert sorted(set(np.diff(clocks))) == sorted([1, step_s + 1])


def test_rows_carry_the_offset_in_force_across_daylight_saving(make_rig, zone):
    zone("CET-1CEST,M3.5.0,M10.5.0/3")
    rig = make_rig(unix_s=datetime.fromisoformat("2026-10-25T00:59:58+00:00").timestamp())
    rig.breathe(2)
    assert [clock[11:] for clock in rig.nights[0].columns("vitals")["clock"]] == [
        "02:59:59.000+02:00",
        "02:00:00.000+01:00",
    ]


def test_a_night_left_open_by_a_kill_is_closed_at_the_next_start(make_rig):
    killed = make_rig()
    killed.breathe(60)
    killed.breathe(30, depth=0)
    with (killed.nights[0].folder / "vitals.csv").open("ab") as file:
        file.write(b"91,apn")
    restarted = make_rig(unix_s=EVENING + 200)
    restarted.breathe(2)
    restarted.bed.housekeeper.wait()
    summary = restarted.nights[0].summary
    assert (summary["duration_s"], summary["counts"]["apnea"]) == (90, 1)


@pytest.mark.parametrize("rate", [4, 5])
def test_a_sudden_fall_to_very_slow_breathing_alarms(rig, rate):
    rig.breathe(60)
    rig.breathe(120, rate=rate)
    assert "breathing_rate_low" in rig.alarms


def test_a_bed_that_is_blind_does_not_stay_silenced(rig):
    rig.breathe(70, depth=None)
    assert rig.alarms == {"signal_lost", "no_breathing_found"}
    rig.command("ack")
    rig.breathe(119, depth=None)
    assert not rig.bed.snapshot().sounding
    rig.breathe(2, depth=None)
    assert [alarm.acknowledged for alarm in rig.bed.snapshot().alarms] == [False, False]
