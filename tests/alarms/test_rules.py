import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sleepmon.alarms.rules import AlarmRules
from sleepmon.alarms.settings import AlarmSettings
from sleepmon.core.model import Vitals


class Timeline:
    def __init__(self, watches_breathing=True, **settings):
        self.rules = AlarmRules(AlarmSettings(**settings), watches_breathing=watches_breathing)
        self.now, self.breath_s, self.movement_s = 0, None, None
        self.first, self.holding = {}, set()

    def go(self, seconds, state, **vitals):
        for _ in range(seconds):
            self.now += 1
            self.breath_s = self.now if state == "breathing" else self.breath_s
            self.movement_s = self.now if state == "movement" else self.movement_s
            lost = (("camera", "no data"),) if state == "no_signal" else ()
            row = Vitals(
                self.now, state, last_breath_s=self.breath_s, last_movement_s=self.movement_s, lost=lost, **vitals
            )
            self.holding = set(self.rules.check(row))
            self.first = dict.fromkeys(self.holding, self.now) | self.first
        return self


@pytest.mark.parametrize("delay", [10, 20, 40])
def test_apnea_is_timed_from_the_last_breath(delay):
    assert Timeline(apnea_s=delay).go(100, "breathing").go(60, "apnea").first == {"apnea": 100 + delay}


def test_no_breathing_is_timed_from_when_a_movement_has_settled():
    assert Timeline().go(100, "breathing").go(5, "movement").go(40, "searching").first == {"no_breathing_found": 129}


def test_the_first_breath_is_awaited_for_a_minute():
    assert Timeline().go(90, "searching").first == {"no_breathing_found": 60}


def test_movement_cannot_put_the_alarm_off_for_ever():
    assert Timeline().go(10, "breathing").go(300, "movement").first == {"no_breathing_found": 129}


@pytest.mark.parametrize("state", ["movement", "no_signal", "searching"])
def test_only_two_breaths_in_a_row_end_an_apnea_alarm(state):
    timeline = Timeline().go(30, "breathing").go(30, "apnea").go(600, state)
    assert "apnea" in timeline.holding
    assert "apnea" in timeline.go(1, "breathing").holding
    assert not timeline.go(1, "breathing").holding


def test_a_bed_that_was_always_empty_is_quiet():
    assert not Timeline().go(600, "absent", position="absent").first


def test_leaving_is_a_bed_exit_and_no_apnea():
    timeline = Timeline().go(60, "breathing", position="lying", breathing_rate=15).go(600, "absent", position="absent")
    assert timeline.first == {"bed_exit": 64}


def test_sitting_up_on_the_edge_warns_only_after_lying():
    assert not Timeline().go(20, "searching", position="sitting", place="edge").first
    timeline = Timeline().go(60, "breathing", position="lying").go(20, "searching", position="sitting", place="edge")
    assert timeline.first == {"bed_edge": 64}


def test_a_lost_signal_is_technical_at_first_and_never_an_apnea():
    first = Timeline().go(60, "breathing", breath_period_s=4).go(600, "no_signal").first
    assert first == {"signal_lost": 61, "no_breathing_found": 105}


def test_losing_sight_of_an_empty_bed_is_no_high_alarm():
    assert Timeline().go(60, "absent", position="absent").go(600, "no_signal").first == {"signal_lost": 61}


def test_sitting_excuses_nothing_once_breathing_has_been_seen_in_it():
    timeline = Timeline().go(5, "movement").go(60, "breathing", position="sitting")
    assert timeline.go(60, "apnea", position="sitting").first == {"apnea": 85}


def test_a_movement_while_sitting_does_not_bring_the_excuse_back():
    timeline = Timeline().go(60, "breathing", position="sitting").go(5, "movement", position="sitting")
    assert timeline.go(60, "searching", position="sitting").first == {"no_breathing_found": 89}


def test_someone_who_sits_up_and_is_never_seen_to_breathe_alarms_after_a_minute():
    timeline = Timeline().go(60, "breathing", position="lying").go(5, "movement", position="sitting")
    assert timeline.go(120, "searching", position="sitting").first == {"no_breathing_found": 125}


SPELLS = st.tuples(
    st.sampled_from(["no_signal", "movement", "searching", "sitting", "absent", "gasp"]), st.integers(1, 50)
)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(SPELLS, min_size=1, max_size=30), st.sampled_from([0, 90]))
def test_no_sequence_without_breathing_puts_the_alarm_off_past_the_bound(spells, tolerated_s):
    timeline, in_bed_s = Timeline(tolerated_apnea_s=tolerated_s).go(100, "breathing", breath_period_s=4), 0
    for state, seconds in itertools.cycle([each for spell in spells for each in (("searching", 1), spell)]):
        for second in range(seconds + 13 * (state == "gasp")):
            seen = {"sitting": "searching", "gasp": "breathing" if second == 13 else "apnea"}.get(state, state)
            timeline.go(1, seen, position=state if state in ("sitting", "absent") else None)
            # What cannot be seen after the bed was found empty is not known to be time in bed.
            in_bed_s += state not in ("absent", "no_signal")
            if timeline.first.keys() & {"apnea", "no_breathing_found"}:
                return
            assert in_bed_s < 120


def test_a_flood_of_apnea_alarms_brings_advice_until_it_is_taken():
    timeline = Timeline()
    for _ in range(10):
        assert not timeline.rules.notes()
        timeline.go(30, "breathing").go(30, "apnea")
    assert "tolerated_apnea_s" in timeline.rules.notes()[0]
    timeline.rules.settings = AlarmSettings(tolerated_apnea_s=60)
    assert not timeline.rules.notes()


def test_the_slow_rate_of_tolerated_apneas_joins_their_alarm_and_the_run_ends():
    timeline = Timeline(tolerated_apnea_s=60).go(60, "breathing").go(40, "apnea").go(60, "breathing", breathing_rate=5)
    assert timeline.first.keys() == {"repeated_apneas"}
    assert not timeline.go(1800, "breathing", breathing_rate=15).holding


def test_a_tolerated_pause_must_be_longer_than_the_apnea_delay():
    with pytest.raises(ValueError, match="must be over apnea_s"):
        AlarmSettings(tolerated_apnea_s=15)


def test_a_rate_must_stay_past_its_limit():
    timeline = Timeline().go(25, "breathing", breathing_rate=35).go(15, "breathing", breathing_rate=20)
    assert not timeline.go(25, "breathing", breathing_rate=35).first
    assert timeline.go(5, "breathing", breathing_rate=35).holding == {"breathing_rate_high"}


def test_a_rate_that_hovers_at_its_limit_does_not_chatter():
    timeline = Timeline().go(40, "breathing", heart_rate=39)
    for rate in [41, None, 39] * 10:
        assert timeline.go(3, "breathing", heart_rate=rate).holding == {"heart_rate_low"}
    assert not timeline.go(10, "breathing", heart_rate=60).holding


def test_a_profile_without_breathing_alarms_on_the_pulse_alone():
    timeline = Timeline(watches_breathing=False)
    assert not timeline.go(200, "searching", heart_rate=60, breathing_rate=40, breathing_derived=True).first
    assert timeline.go(60, "searching").first == {"signal_lost": 230}


def test_only_another_posture_answers_the_reposition_reminder():
    timeline = Timeline(reposition_min=2).go(100, "breathing", position="lying", posture="left")
    timeline.go(10, "breathing", position="lying").go(20, "breathing", position="lying", posture="left")
    assert timeline.holding == {"reposition_due"}
    assert not timeline.go(1, "breathing", position="lying", posture="right").holding


def test_a_bag_put_on_an_empty_bed_is_a_still_load_and_no_bed_exit():
    timeline = Timeline().go(10, "absent", position="absent").go(15, "searching", position="sitting")
    assert timeline.go(60, "absent", position="object").first == {"still_load": 26}
    assert not timeline.go(1, "absent", position="absent").holding
