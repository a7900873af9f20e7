import numpy as np
import pytest

from sleepmon.config.load import load_profile
from sleepmon.config.profile import Profile
from sleepmon.core.errors import SleepmonError
from sleepmon.core.samples import Frame
from sleepmon.pipeline.sensors import build_sensor
from sleepmon.sensors.camera.bars import inside_bars
from sleepmon.sensors.camera.pictures import Picture
from sleepmon.sensors.camera.region import BreathingRegion
from sleepmon.sensors.camera.tiles import TileMeter
from sleepmon.simulate.camera import ABDOMEN_X, BED_AREA, CHEST_X, WIDTH
from tests.support.camera import altered, film, moved, rates, watch

RNG = np.random.default_rng(0)


def test_a_tile_measures_a_shift_and_not_a_change_of_light():
    pixels = next(film([("central", 1)], noise=0)).image.astype(np.float32)
    quilt = np.s_[7:11, 12:25]
    shifted = TileMeter(Picture(0, pixels)).measure(Picture(0.2, moved(pixels, 0.25, -0.125)))
    assert np.median(shifted.shift[quilt], axis=(0, 1)) == pytest.approx((0.25, -0.125), rel=0.3)
    lit = TileMeter(Picture(0, pixels)).measure(Picture(0.2, 1.3 * pixels + 10))
    assert np.abs(lit.shift).max() < 0.01


def test_a_lead_in_joins_the_waveform_and_times_rise():
    sensor = build_sensor("camera", Profile())
    blocks = [signals for frame in film([("breathing", 16)]) if (signals := sensor.feed(frame))]
    assert (np.diff(np.concatenate([block.times for block in blocks])) > 0).all()
    assert (blocks[0].channels["breathing"] == 0).all() and (blocks[0].channels["breathing_quality"] == 0).all()
    (found,) = [block for block in blocks if block.lead_ins]
    (lead_in,) = found.lead_ins
    assert (lead_in.times[-1], lead_in.values[-1]) == (found.times[-1], found.channels["breathing"][-1])
    assert np.ptp(lead_in.times) > 4


def test_black_bars_are_cut_off_and_the_margin_of_a_dark_room_is_not():
    picture, whole = next(film([("central", 1)])).image, (0.0, 0.0, 1.0, 1.0)
    assert inside_bars(np.pad(picture, ((90, 90), (160, 160)), constant_values=16), whole) == (0.25, 0.25, 0.75, 0.75)
    assert inside_bars(np.pad(picture, ((0, 0), (40, 40))), (0.5, 0.2, 1.0, 1.0)) == (0.5, 0.2, 0.9, 1.0)
    beam = np.hypot(*np.meshgrid(np.linspace(-1.5, 1.5, 320), np.linspace(-1.5, 1.5, 180))) < 1
    for image in (picture, picture * beam, np.pad(picture, ((0, 0), (60, 0))), 0 * picture):
        assert inside_bars(image, whole) == whole


def test_the_view_marks_the_torso_between_black_bars():
    barred = altered(film([("breathing", 16)]), lambda _, image: np.pad(image, ((0, 0), (160, 160))))
    across = np.mean([mark.x for mark in watch(barred).sensor.view().marks])
    assert across == pytest.approx((160 + (CHEST_X + ABDOMEN_X) / 2) / (WIDTH + 320), abs=0.02)


def test_the_view_marks_the_torso_in_the_whole_picture():
    assert build_sensor("camera", Profile()).view() is None
    view = watch(film([("breathing", 16)]), f"camera.bed_area={list(BED_AREA)}").sensor.view()
    assert (view.kind, view.columns, len(view.levels)) == ("picture", 128, 128 * 72)
    middle = np.mean([(mark.x, mark.y) for mark in view.marks], axis=0)
    assert middle == pytest.approx(((CHEST_X + ABDOMEN_X) / 2 / WIDTH, 0.5), abs=0.05)


@pytest.mark.parametrize(
    ("cover", "reason"),
    [
        (lambda image: image // 64, "black"),
        (lambda image: np.full_like(image, 255), "no detail"),
        (lambda image: RNG.integers(20, 60, image.shape, np.uint8), "no detail"),
    ],
)
def test_a_covered_camera_says_so_and_recovers(cover, reason):
    night = watch(altered(film([("breathing", 44)]), lambda t, image: cover(image) if 16 < t < 26 else image))
    assert reason in night.vitals[22].lost[0][1]
    assert not rates(night, 21, 27)
    assert "absent" not in night.shown("state")
    assert rates(night, 38)


@pytest.mark.parametrize("shape", [(1, 1), (2, 3000), (3000, 2, 3), (37, 41)])
def test_odd_pictures_give_no_rate(shape):
    night = watch(Frame(n / 5, RNG.integers(0, 256, shape, np.uint8)) for n in range(40))
    assert not rates(night)
    assert night.sensor.view().levels


@pytest.mark.parametrize("area", ["[0.6, 0, 0.4, 1]", "[0, 0, 1, 0.01]", "[0, 0, 1, 2]", "[0, 1]"])
def test_a_bad_bed_area_is_refused(area):
    with pytest.raises(SleepmonError, match="bed_area"):
        load_profile("camera", [f"camera.bed_area={area}"])


def frozen(frames):
    """As a starved encoder gives it: the first picture, over and over."""
    first = next(frames)
    return (Frame(frame.time_s, first.image) for frame in frames)


@pytest.mark.parametrize(
    ("spoil", "advice"),
    [
        (lambda frames: frames, "set the bed area"),
        (
            lambda frames: altered(frames, lambda _, image: image // 3 + RNG.integers(0, 14, image.shape, np.uint8)),
            "light",
        ),
        (frozen, "bit rate"),
    ],
    ids=["clear", "dark", "compressed"],
)
def test_a_search_that_finds_nothing_says_what_would_help(spoil, advice):
    assert advice in watch(spoil(film([("central", 18)]))).sensor.notes()[0]


@pytest.mark.parametrize("script", [[("central", 8)], [("breathing", 18)]], ids=["too soon", "found"])
def test_there_is_no_advice_without_need(script):
    assert watch(film(script)).sensor.notes() == ()


def test_a_half_that_shows_nothing_is_not_weighed_up():
    matched = np.zeros((8, 8, 2), np.float32)
    matched[2:6, 2:6, 1] = 1
    pattern = matched * (np.arange(8) < 4)[:, None]
    assert np.abs(BreathingRegion(pattern, 0 * pattern, pattern, matched, 1).weights).max() < 1
