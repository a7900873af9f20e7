import pytest

from sleepmon.model import Event, Vitals
from sleepmon.night.summary import summarise
from sleepmon.night.timeline import Timeline


def timeline(*runs):
    seconds = [(state, position) for length, state, position in runs for _ in range(length)]
    return Timeline(Vitals(n, state, position=position) for n, (state, position) in enumerate(seconds, 1))


@pytest.mark.parametrize(("then", "exits"), [("absent", 1), ("object", 0)])
def test_a_load_that_proves_to_be_a_bag_has_not_left_the_bed(then, exits):
    night = timeline((10, "absent", "absent"), (20, "searching", "sitting"), (30, "absent", then))
    assert summarise(night, [])["bed_exits"] == exits


def test_events_that_end_in_a_movement_are_counted():
    night = timeline((65, "breathing", None), (3, "movement", None), (99, "breathing", None))
    events = [Event(40, 20, "apnea"), Event(100, 20, "hypopnea")]
    assert summarise(night, events)["events_ending_in_movement"] == 1
