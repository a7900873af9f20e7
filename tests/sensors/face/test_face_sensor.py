import math

import cv2
import numpy as np
import pytest

from sleepmon.config.load import load_profile
from sleepmon.core.errors import SleepmonError
from sleepmon.core.samples import Frame
from sleepmon.pipeline.pipeline import Pipeline
from sleepmon.pipeline.sensors import build_sensor, build_sensors
from sleepmon.pipeline.stepping import play
from sleepmon.sensors.face import artifacts, detection
from tests.support.camera import altered, moved
from tests.support.pulse import film, track_face

CALM = [("breathing", 12)]
LONGER = [("breathing", 20)]
FACE_BOX = "face.region=[0.38, 0.12, 0.62, 0.33]"


def lit(image, gain):
    return np.clip(image * np.float32(gain) + 0.5, 0, 255).astype(np.uint8)


def assert_pulse(tracked, start_s, end_s, rate=66):
    assert tracked.rates(start_s, end_s) == pytest.approx([rate] * (end_s - start_s), abs=4)


@pytest.mark.parametrize("posture", ["supine", "left", "prone", "right"])
def test_a_face_at_any_angle_gives_a_rate_within_8_s(posture):
    tracked = track_face(film(CALM, posture=posture))
    assert_pulse(tracked, 8, 12)
    assert (tracked.sensor.view().caption, tracked.sensor.notes()) == ("Face", ())


@pytest.mark.parametrize(
    "change",
    [
        lambda image: lit(image, 0.2),
        lambda image: image.astype(np.uint16) * 4,
        lambda image: cv2.resize(image, None, fx=3, fy=3),
        lambda image: cv2.merge([image] * 3),
    ],
    ids=["dark", "10 bits", "large", "grey as colour"],
)
def test_the_form_of_the_picture_does_not_matter(change):
    assert_pulse(track_face(altered(film(CALM, heart_rate=90, noise=2), lambda _, image: change(image))), 10, 12, 90)


def test_colour_sees_through_light_that_wavers_on_the_face_alone():
    def waver(frames):
        rng = np.random.default_rng(0)
        dither = rng.uniform(-0.5, 0.5, (105, 240, 3))
        for frame in frames:
            frame.image[10:115] = lit(frame.image[10:115] + dither, rng.normal(1, 0.03))
            yield frame

    assert_pulse(track_face(waver(film(CALM, colour=True, pulse=2))), 9, 12)
    assert track_face(waver(film(CALM, colour=True, pulse=2)), "face.method=brightness").shown() == {}


def test_pink_infrared_is_read_by_brightness():
    pink = altered(film(CALM), lambda _, image: cv2.merge([lit(image, 0.9), lit(image, 0.7), image]))
    assert_pulse(track_face(pink), 10, 12)


def test_the_pulse_is_back_after_a_turn_and_blank_soon_after_leaving():
    tracked = track_face(film([*CALM, ("turn", 4), ("breathing", 18), ("leave", 3), ("absent", 16)]))
    assert_pulse(tracked, 30, 34)
    assert max(tracked.shown()) <= 39
    assert "No face" in tracked.sensor.notes()[0]
    moving_s = np.concatenate([block.times[block.channels["movement"] >= 1] for block in tracked.blocks])
    assert set(moving_s // 1) >= {13, 14, 35}
    assert not any(time_s < 12 or 17 < time_s < 34 or time_s > 38 for time_s in moving_s)
    assert not any(block.facts for block in tracked.blocks)


def test_a_covered_face_is_blank_within_seconds():
    frames = altered(film(LONGER), lambda time_s, image: image if time_s < 12 else np.full_like(image, 40))
    tracked = track_face(frames)
    assert 12 <= max(tracked.shown()) <= 16
    assert np.isnan(tracked.blocks[-1].channels["pulse"]).all()


@pytest.mark.parametrize("colour", [False, True])
def test_a_pulse_that_stops_with_the_face_in_view_is_blank_within_seconds(colour):
    alive, doll = (film([("breathing", 26)], pulse=depth, colour=colour) for depth in (2, 0))
    frames = (first if first.time_s < 13 else second for first, second in zip(alive, doll, strict=True))
    assert 13 <= max(track_face(frames).shown()) <= 16


def test_a_lamp_switched_on_does_not_end_the_pulse():
    frames = altered(film([("breathing", 26)]), lambda time_s, image: lit(image, 0.3) if time_s < 12 else image)
    assert_pulse(track_face(frames), 23, 26)


def test_with_no_face_skin_that_pulses_is_found_unless_that_is_turned_off():
    tracked = track_face(film(LONGER, features=False))
    assert_pulse(tracked, 17, 20)
    assert tracked.sensor.view().caption == "Skin that pulses"
    assert track_face(film(LONGER, features=False), "face.skin_search=false").shown() == {}


def close_up(image):
    return image[52:92, 95:145]


def test_skin_that_fills_the_picture_is_read_in_colour_or_when_the_profile_names_it():
    assert_pulse(track_face(altered(film(CALM, colour=True, features=False), lambda _, image: close_up(image))), 9, 12)
    for overrides, seconds in ((), 0), (("face.region=[0, 0, 1, 1]",), 3):
        grey = altered(film(CALM, features=False), lambda _, image: close_up(image))
        assert len(track_face(grey, *overrides).shown(9, 12)) == seconds


@pytest.mark.parametrize("lamp", [(1, 1, 1), (1.6, 1, 0.5), (0.4, 1, 1.5)], ids=["white", "cool", "warm"])
def test_a_lamp_is_no_pulse_on_skin_that_fills_the_picture(lamp):
    def flickering(time_s, image):
        dither = np.random.default_rng(round(10 * time_s)).uniform(-0.5, 0.5, close_up(image).shape)
        return lit(close_up(image) + dither, 1 + 0.01 * math.sin(8 * time_s) * np.array(lamp))

    assert track_face(altered(film(CALM, colour=True, features=False, pulse=0), flickering)).shown() == {}


def test_dark_skin_with_almost_no_blue_gives_a_rate():
    rng = np.random.default_rng(0)

    def darken(_, image):
        return lit(image[:130, 50:190] * (0.03, 0.3, 0.5) + rng.normal(0, 2, (130, 140, 3)), 1)

    assert_pulse(track_face(altered(film(CALM, colour=True, pulse=2), darken)), 9, 12)


def test_a_region_from_the_profile_needs_no_detector(monkeypatch):
    monkeypatch.delattr(cv2, "CascadeClassifier")
    assert_pulse(track_face(film(CALM, features=False), FACE_BOX), 8, 12)
    with pytest.raises(SleepmonError, match="opencv-python-headless<5"):
        build_sensor("face", load_profile("face-pulse"))


@pytest.mark.parametrize("region", ["[0.1, 0.2]", "[0.6, 0.1, 0.4, 0.5]", "[10, 10, 200, 200]"])
def test_a_bad_region_is_refused(region):
    with pytest.raises(SleepmonError, match="left, top, right, bottom"):
        load_profile("face-pulse", [f"face.region={region}"])


def flicker(time_s, image):
    """100 Hz mains, seen at 10 frames/s, a little off its nominal rate."""
    return lit(image, 1 + 0.02 * math.sin(2 * math.pi * 101.6 * time_s))


def rolling_flicker(time_s, image):
    rows = np.linspace(0, 2 * math.pi, len(image))[:, None]
    return lit(image, 1 + 0.02 * np.sin(2 * math.pi * 1.3 * time_s + rows))


def rocking(time_s, image):
    return moved(image, 0.7 * math.sin(2 * math.pi * 1.2 * time_s), 0)


def blinking(time_s, image):
    return cv2.circle(image, (125, 70), 2, (255,), -1) if time_s % 0.8 < 0.39 else image


def key_frames(time_s, image):
    """Each second the noise is renewed, and the face then sinks until the next."""
    grain = np.random.default_rng(int(time_s)).normal(0, 4, image.shape)
    grain[25:100, 85:155] -= time_s % 1
    return lit(image + grain, 1)


def b_frames(time_s, image):
    """At 10 frames/s every fourth frame is rounded differently, by too little to show as churn."""
    image[25:100, 85:155] += (np.random.default_rng(0).random((75, 70)) < 0.3) & (round(10 * time_s) % 4 == 0)
    return image


def late_flicker(time_s, image):
    return rolling_flicker(time_s, image) if time_s > 10 else image


@pytest.mark.parametrize(
    "fault", [lambda _, image: image, flicker, rolling_flicker, late_flicker, rocking, blinking, key_frames, b_frames]
)
def test_a_doll_gives_no_rate_whatever_befalls_the_picture(fault):
    tracked = track_face(altered(film(LONGER, pulse=0), fault))
    assert (tracked.shown(), tracked.beats.size) == ({}, 0)


def test_an_empty_pillow_under_a_flickering_lamp_gives_no_rate():
    assert track_face(altered(film([("absent", 30)]), rolling_flicker)).shown() == {}


def test_a_pulse_is_read_through_even_flicker():
    assert_pulse(track_face(altered(film(CALM), flicker)), 9, 12)


def test_the_operator_is_told_what_hides_the_pulse():
    assert track_face(altered(film(CALM, pulse=0), rolling_flicker)).sensor.notes() == (artifacts.FLICKER,)
    slow = track_face(film(CALM, heart_rate=170, rate_hz=4))
    assert (slow.shown(), slow.sensor.notes()) == ({}, (artifacts.TOO_SLOW,))


def test_searching_a_restless_picture_keeps_to_its_budget(monkeypatch):
    tries = []
    monkeypatch.setattr(detection, "_faces", lambda small, attempt: tries.append(attempt.cost) or [])
    search = detection.FaceFinder()
    for frame in range(6000):
        if frame % 30 == 0:
            search.start_over()
        search.look(frame / 10, None)
    assert detection.FULL_BUDGET < sum(tries) <= detection.FULL_BUDGET + 600 * detection.ATTEMPTS_PER_S


def test_full_size_tries_are_not_made_in_successive_frames(monkeypatch):
    tries = []
    monkeypatch.setattr(detection, "_faces", lambda small, attempt: tries.append((frame, attempt.cost)) or [])
    search = detection.FaceFinder()
    for frame in range(80):
        search.look(frame / 20, None)
    assert len(tries) == len(detection.SWEEP)
    assert np.diff([frame for frame, cost in tries if cost == 1]).min() >= 3


def test_the_view_outlines_the_face():
    view = track_face(film([("breathing", 2)])).sensor.view()
    assert (view.kind, len(view.levels) % view.columns) == ("picture", 0)
    assert np.mean(view.lines, axis=0)[:2] == pytest.approx((0.5, 0.23), abs=0.04)


def test_a_change_of_size_and_a_stall_are_survived():
    def disturbed(frame):
        if frame.time_s < 8:
            return frame
        return Frame(frame.time_s + 100 * (frame.time_s > 15), frame.image[:200])

    assert_pulse(track_face(map(disturbed, film([("breathing", 26)]))), 124, 126)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", [(1, 1), (3, 500), (9, 7, 3), (40, 40)])
@pytest.mark.parametrize("overrides", [(), ("face.region=[0, 0, 1, 1]",)])
def test_tiny_black_and_wild_pictures_give_nothing(shape, overrides):
    rng = np.random.default_rng(0)
    frames = (Frame(n / 7, rng.integers(0, 1 + 255 * (n > 50), shape, np.uint8)) for n in range(140))
    assert track_face(frames, *overrides).shown() == {}


def test_one_camera_gives_breathing_and_pulse():
    profile = load_profile("camera-pulse")
    sensors = build_sensors(profile)
    steps = list(play(profile, Pipeline(profile, sensors), sensors, [film([("breathing", 28)])]))
    last = steps[-1].vitals[-1]
    assert (last.breathing_from, last.heart_from) == ("camera", "face")
    assert (last.breathing_rate, last.heart_rate) == pytest.approx((15, 66), abs=3)
