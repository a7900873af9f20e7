import pytest

from sleepmon.core.model import Event, Vitals
from sleepmon.scoring.summary import summarise
from sleepmon.scoring.timeline import Timeline


def timeline(*runs):
    seconds = [(state, position) for length, state, position in runs for _ in range(length)]
    return Timeline(Vitals(n, state, position=position) for n, (state, position) in enumerate(seconds, 1))


@pytest.mark.parametrize(("then", "exits"), [("absent", 1), ("object", 0)])
def test_a_load_that_proves_to_be_a_bag_has_not_left_the_bed(then, exits):
    night = timeline((10, "absent", "absent"), (20, "searching", "sitting"), (30, "absent", then))
    assert summarise(night, [])["bed_exits"] == exits


@pytest.mark.parametrize(("seconds", "band"), [(7199, None), (7200, "mild")])
def test_a_severity_band_needs_two_hours(seconds, band):
    events = [Event(100 * n, 20, "apnea") for n in range(12)]
    summary = summarise(timeline((seconds, "breathing", None)), events)
    assert (summary["events_per_hour"], summary["band"]) == (6, band)


def test_a_night_in_which_apneas_were_found_was_measured_even_with_no_rate():
    night = timeline((60, "searching", None), (30, "apnea", None), (60, "searching", None))
    assert [summarise(night, events)["measured_s"] for events in ([], [Event(60, 30, "apnea")])] == [0, 150]


def test_events_that_end_in_a_movement_are_counted():
    night = timeline((65, "breathing", None), (3, "movement", None), (99, "breathing", None))
    events = [Event(40, 20, "apnea"), Event(100, 20, "hypopnea")]
    assert summarise(night, events)["events_ending_in_movement"] == 1
