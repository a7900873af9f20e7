"""Who is in the bed, from readings made by hand."""

from types import SimpleNamespace

import pytest

from sleepmon.core.model import BreathingReading, PulseReading
from sleepmon.vitals.occupancy import Occupancy
from sleepmon.vitals.watch import SensorReading

SWITCHES = SimpleNamespace(presence_rank=3, empty_delay_s=5)
CAMERA = SimpleNamespace(presence_rank=1, empty_delay_s=0)
BELT = SimpleNamespace(presence_rank=0, empty_delay_s=0)


def sensor(kind, beds=None, breathes=(), moves=(), beats=(), lost=()):
    """`beds` maps a second to the evidence from then on. The others are the seconds at which each is so."""

    def reading(second):
        since_s = max((s for s in beds or () if s <= second), default=0)
        breath_s, moved_s = (max((s for s in each if s <= second), default=None) for each in (breathes, moves))
        breathing = BreathingReading(second, "breathing", 15 if second in breathes else None, 1, breath_s, moved_s)
        pulse = PulseReading(second, 60 if second in beats else None)
        facts = {"bed": (beds or {}).get(since_s, "")}
        return SensorReading(breathing, pulse, facts, since_s, "no data" * (second in lost))

    return kind, reading


def changes(*sensors):
    """Each second of two minutes at which the position changes, with the new one."""
    occupancy, found, position = Occupancy([kind for kind, _ in sensors]), {}, None
    for second in range(120):
        if (new := occupancy.update(second, [reading(second) for _, reading in sensors])) != position:
            found[second] = position = new
    return found


def test_a_short_lift_is_no_exit_and_someone_sits_unless_they_lay():
    beds = {0: "someone", 5: "lying", 10: "empty", 13: "someone", 20: "empty", 40: "someone"}
    assert changes(sensor(SWITCHES, beds)) == {0: "sitting", 5: "lying", 25: "absent", 40: "sitting"}


def test_breathing_makes_a_sleeper_who_stays_until_the_bed_looks_empty():
    assert changes(sensor(CAMERA, {60: "empty", 90: ""}, range(10, 30))) == {10: "lying", 60: "absent", 90: None}


def test_a_belt_alone_says_nothing_of_the_bed():
    assert changes(sensor(BELT, breathes=range(120))) == {}


@pytest.mark.parametrize("life", ["breathes", "beats"])
@pytest.mark.parametrize("bed", ["empty", "object"])
def test_a_sensors_own_vital_overrules_it_through_an_arrest_until_it_says_something_new(life, bed):
    found = changes(sensor(CAMERA, {0: bed, 100: "empty"}, **{life: range(20, 40)}))
    assert found == {0: bed.replace("empty", "absent"), 20: "lying", 100: "absent"}


def test_switches_that_were_cut_stay_overruled_through_a_turn_and_the_next_sensor_sees_the_exit():
    camera = sensor(CAMERA, {100: "empty"}, range(12, 50), moves=range(50, 55))
    assert changes(sensor(SWITCHES, {0: "empty"}), camera) == {5: "absent", 12: "lying", 100: "absent"}


def test_a_heart_rate_that_outlasts_an_exit_only_delays_it():
    found = changes(sensor(SWITCHES, {0: "lying", 50: "empty"}), sensor(BELT, beats=range(60)))
    assert found[max(found)] == "absent"
    assert max(found) == 60


def test_the_higher_rank_wins_while_it_can_see():
    switches = sensor(SWITCHES, {0: "lying"}, lost=range(50, 70))
    assert changes(switches, sensor(CAMERA, {0: "empty"})) == {0: "lying", 50: "absent", 70: "lying"}
