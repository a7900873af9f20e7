from math import sin

import cv2
import numpy as np
import pytest

from sleepmon.simulate.camera import BED_AREA
from sleepmon.simulate.sleeper import Sleeper
from tests.support.camera import APNEA, ARREST, altered, film, high_alarms, moved, parallax, rates, sway, watch

METHODS = pytest.mark.parametrize("method", ["camera.method=motion", "camera.method=difference"])
CALM = [("breathing", 24)]


def test_the_waveform_follows_lung_volume_with_inhaling_upward():
    script = [("breathing", 40)]
    sleeper, night = Sleeper(script), watch(film(script))
    for channel in ("breathing", "chest", "abdomen"):
        assert night.correlation(channel, sleeper.times, sleeper.volume, 28, 39) > 0.9
    assert rates(night, 0, 15)


@pytest.mark.parametrize(
    "change",
    [
        lambda _, image: cv2.rotate(image, cv2.ROTATE_90_CLOCKWISE),
        lambda _, image: cv2.cvtColor(cv2.resize(image[::-1], (700, 500)), cv2.COLOR_GRAY2BGR),
        lambda _, image: image.astype(np.uint16) * 4,
        lambda _, image: image.astype(np.uint16) * 257,
        lambda _, image: image // 4,
        lambda time_s, image: image if sin(37 * time_s**2) > 0 else None,
        lambda time_s, image: cv2.resize(image, (640, 480)) if time_s // 5 % 2 else image,
    ],
    ids=["on its side", "colour", "10 bits", "16 bits", "dim", "uneven", "changing size"],
)
def test_the_rate_does_not_depend_on_the_kind_of_picture(change):
    night = watch(altered(film(CALM, rate_hz=10), change))
    assert np.median(rates(night)) == pytest.approx(15, abs=1)
    assert "movement" not in night.shown("state")


@pytest.mark.parametrize(
    ("profile", "rate", "rate_hz", "seconds"),
    [("camera", 7, 4, 43), ("camera", 30, 30, 16), ("camera-infant", 66, 15, 14)],
)
def test_slow_and_fast_breathing(profile, rate, rate_hz, seconds):
    night = watch(film([("breathing", seconds)], breathing_rate=rate, rate_hz=rate_hz), profile=profile)
    assert np.median(rates(night)) == pytest.approx(rate, rel=0.07)


def test_the_difference_method_measures_the_period_from_zero_crossings():
    night = watch(film([("breathing", 42)], breathing_rate=20, depth=2, key_frames=True), "camera.method=difference")
    assert np.nanmedian(night.column("period_s", 20)[1]) == pytest.approx(3, abs=0.3)
    assert np.median(rates(night)) == pytest.approx(20, abs=1)


@METHODS
def test_key_frames_a_clock_and_flicker_are_never_breathing(method):
    night = watch(film([("central", 65)], key_frames=True, clock=True, flicker=0.1, noise=2), method)
    assert not night.column("breathing")[1][:-20].any()
    assert night.shown("state") == {"searching"}
    assert high_alarms(night)


@METHODS
def test_a_lamp_and_a_twitch_leave_one_apnea(method):
    script = [("breathing", 24), ("central", 12), ("twitch", 2), ("central", 16), ("breathing", 16)]
    night = watch(film(script, depth=2, key_frames=True, clock=True, lamp_s=(29, 33, 41, 45)), method)
    assert [event.kind for event in night.events] == ["apnea"]
    assert not [breath for breath in night.breaths if 25 < breath.time_s < 54]
    assert 0 < np.nanmax(night.column("movement")[1]) < 1


def test_a_sway_with_parallax_delays_the_alarm_only_until_the_camera_is_called_unsteady():
    """The sleeper is nearer than the room, so part of the sway is left in their region. The last breath is at 22 s."""
    night = watch(altered(film(APNEA), lambda t, image: parallax(image, 0.15 * sin(2 * t)) if t > 26.7 else image))
    assert next(change.time_s for change in night.alarms if "unsteady" in change.detail) <= 45
    assert high_alarms(night)[0] <= 60
    assert not rates(night, 43)


def blanket_corner(time_s, image):
    """From the apnea on, the cloth just above the sleeper sways at a breathing rate."""
    if time_s > 26:
        image[25:55, 110:200] = moved(image, 0.5 * sin(1.7 * time_s))[25:55, 110:200]
    return image


def night_mode(time_s, image):
    return image if time_s < 30 else image * 0 if time_s < 31 else cv2.convertScaleAbs(np.sqrt(image * 255.0))


@pytest.mark.parametrize(
    "change",
    [
        night_mode,
        lambda time_s, image: sway(time_s, image) if time_s > 26 else image,
        blanket_corner,
        lambda time_s, image: moved(image, 0, 3 * sin(5 * (time_s - 33))) if 33 < time_s < 33.63 else image,
    ],
    ids=["night mode", "swaying camera", "a curtain beside the chest", "jerk"],
)
def test_the_apnea_alarm_is_not_put_off(change):
    night = watch(altered(film(APNEA), change))
    assert high_alarms(night) == [pytest.approx(43, abs=3)]
    assert night.shown("state", 38) == {"apnea"}


def test_breathing_is_found_under_a_swaying_camera_and_the_sway_is_not():
    night = watch(altered(film([("breathing", 32), *ARREST[1:]]), sway))
    assert np.median(rates(night, 0, 32)) == pytest.approx(15, abs=1)
    assert not rates(night, 35)


@pytest.mark.parametrize("before", [[], [("turn", 4)]], ids=["held region", "new region"])
def test_chest_and_abdomen_against_each_other_are_not_breathing(before):
    night = watch(film([*CALM, *before, ("obstructive", 32)], depth=2))
    assert not [breath for breath in night.breaths if breath.time_s > 27]
    assert len(high_alarms(night)) == 1


def test_the_region_is_found_again_after_a_turn():
    night = watch(film([("breathing", 16), ("turn", 4), ("breathing", 20)]))
    assert [event.start_s for event in night.events if event.kind == "movement"] == [pytest.approx(17, abs=1.5)]
    assert np.median(rates(night, 24)) == pytest.approx(15, abs=1)


def test_a_moving_hand_does_not_stop_the_count():
    def wave(time_s, image):
        return cv2.circle(image, (240 + round(9 * sin(8 * time_s)), 90), 8, 230, -1) if time_s > 18 else image

    night = watch(altered(film([("breathing", 32)]), wave))
    assert len(rates(night, 18, 30)) == 12
    assert 0 < np.nanmax(night.column("movement")[1]) < 1


def test_the_bed_area_keeps_a_curtain_and_a_fan_out():
    night = watch(film([("central", 30)], curtain=True, fan=True), f"camera.bed_area={list(BED_AREA)}")
    assert night.shown("state") == {"searching"}
    assert not np.nanmax(night.column("movement")[1])


def test_a_curtain_in_view_does_not_take_over_from_the_sleeper():
    night = watch(film(ARREST, curtain=True, fan=True))
    assert rates(night, 0, 17)
    assert not rates(night, 20)


def test_minutes_without_breathing_start_no_rate_and_clear_no_alarm():
    night = watch(film([*CALM, ("central", 240)], rate_hz=4, key_frames=True, noise=3, visits=((100, 112),)))
    assert not [breath for breath in night.breaths if breath.time_s > 25]
    assert night.alarm_log() == [("apnea", "raised")]
