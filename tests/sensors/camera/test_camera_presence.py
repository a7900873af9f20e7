from dataclasses import replace

import numpy as np
import pytest

from sleepmon.config.profile import Profile
from sleepmon.sensors.camera.emptiness import SIGNIFICANT_Z, sign_test
from sleepmon.sensors.camera.pictures import Picture
from sleepmon.simulate.camera import CameraScene
from sleepmon.simulate.demo import SCRIPT
from sleepmon.simulate.sleeper import Sleeper
from tests.support.camera import APNEA, ARREST, EXIT, altered, film, high_alarms, rates, watch

ENTRY = [("absent", 4), ("enter", 5)]


def test_the_demo_shows_breathing_a_turn_an_apnea_and_an_exit():
    night = watch(film(SCRIPT))
    assert rates(night, 0, 15)
    assert [alarm for alarm, action in night.alarm_log() if action == "raised"] == ["apnea", "bed_exit"]


@pytest.mark.parametrize("before", [[], ENTRY], ids=["empty bed never seen", "empty bed seen"])
def test_an_exit_is_absent_and_a_turn_into_stillness_is_not(before):
    assert watch(film([*before, *EXIT])).vitals[-1].state == "absent"
    arrest = watch(film([*before, *ARREST]))
    assert "absent" not in arrest.shown("state")
    assert len(high_alarms(arrest)) == 1


def test_an_empty_bed_stays_so_through_a_lamp_and_a_visitor():
    night = watch(film([*EXIT, ("absent", 30)], lamp_s=(28,), visits=((34, 44),), clock=True))
    assert night.shown("state", 25, 34) == night.shown("state", 48) == {"absent"}
    assert not high_alarms(night)


def test_someone_who_comes_back_and_does_not_breathe_is_an_alarm():
    night = watch(film([*EXIT, ("enter", 5), ("central", 25)]))
    assert "absent" not in night.shown("state", 35)
    assert high_alarms(night)


@pytest.mark.parametrize(
    ("script", "visit"),
    [(APNEA, (28, 38)), (ARREST, (12, 28)), (ARREST, (17, 26)), (ARREST, (-9, 26)), ([("central", 40)], (5, 15))],
    ids=["in an apnea", "over a turn", "during a turn", "from the start", "before any breath"],
)
def test_a_visitor_who_leaves_is_not_the_sleeper(script, visit):
    night = watch(film(script, visits=(visit,)))
    assert "absent" not in night.shown("state")
    assert not rates(night, 34)


class Collapsing(Sleeper):
    """Stops for good half way out of bed."""

    def at(self, time_s):
        body = super().at(min(time_s, 18.6))
        return body if time_s < 18.6 else replace(body, progress=1.0)


def test_someone_who_stops_half_way_out_is_not_absent():
    night = watch(CameraScene(Collapsing([*EXIT, ("absent", 15)]), Profile(), rate_hz=5).samples())
    assert "absent" not in night.shown("state")
    assert high_alarms(night)


def test_an_exit_that_was_not_seen_is_not_believed():
    night = watch(altered(film([*EXIT, ("absent", 20)]), lambda time_s, image: None if 15 < time_s < 22 else image))
    assert "absent" not in night.shown("state")
    assert high_alarms(night)


@pytest.mark.parametrize("gone_s", [0, 4], ids=["between two frames", "while the stream was down"])
def test_the_known_empty_bed_is_an_exit_however_the_sleeper_left(gone_s):
    def vanish(time_s, image):
        return image if time_s < 24 else None if time_s < 24 + gone_s else empty

    empty = next(film(ENTRY)).image
    night = watch(altered(film([*ENTRY, ("breathing", 25)]), vanish))
    assert night.vitals[-1].state == "absent"


def test_the_sign_test_sees_a_change_of_place_and_not_a_lamp():
    scene = CameraScene(Sleeper(EXIT), Profile())
    lying, later, gone = (Picture(t, scene.render(t).image.astype(np.float32)) for t in (1, 9, 25))
    assert abs(sign_test(lying, gone)) > SIGNIFICANT_Z
    assert abs(sign_test(lying, Picture(9, later.pixels * 0.7))) < SIGNIFICANT_Z
    assert sign_test(lying, lying) == 0
