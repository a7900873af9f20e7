import cv2
import numpy as np
import pytest

from sleepmon.config.load import load_profile
from sleepmon.core.errors import SleepmonError
from sleepmon.core.samples import Frame, Rows
from sleepmon.pipeline.pipeline import Pipeline
from sleepmon.pipeline.sensors import build_sensor, build_sensors
from sleepmon.pipeline.stepping import play
from sleepmon.sensors.fg.motion import SpotMotion
from sleepmon.sensors.fg.tracking import SpotShift
from sleepmon.simulate.fg import FgScene
from tests.support.fg import EMPTY_GRID, GEOMETRY, Blinking, Curtain, Swaying, Visitor, Watched, film

BREATHING = [("breathing", 24)]


def edited(scene, change):
    return (Frame(frame.time_s, change(frame.image, frame.time_s)) for frame in scene.samples())


def rates(night, start_s):
    return [row.breathing_rate for row in night.vitals[start_s:]]


@pytest.mark.parametrize(
    "change",
    [
        lambda image: image[:, ::-1],
        lambda image: np.rot90(image),
        lambda image: cv2.warpAffine(image, cv2.getRotationMatrix2D((320, 240), 150, 0.8), (640, 480)),
        lambda image: cv2.resize(image, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA),
        lambda image: image // 6,
        lambda image: cv2.convertScaleAbs(image, alpha=4),
        lambda image: image * np.uint16(200),
        lambda image: cv2.cvtColor(image, cv2.COLOR_GRAY2BGR),
    ],
    ids=["mirrored", "upright", "slanted", "small", "dim", "saturated", "16-bit", "colour"],
)
def test_inhaling_is_upward_however_the_picture_looks(change):
    scene = film(BREATHING)
    night = Watched(edited(scene, lambda image, _: change(image)))
    assert night.correlation("breathing", scene.sleeper.times, scene.sleeper.volume, 6) > 0.95
    assert rates(night, 19) == pytest.approx([15] * 5, abs=1)


def test_a_stated_baseline_is_obeyed():
    scene = film(BREATHING)
    night = Watched(scene.samples(), "fg.baseline_deg=180")
    assert night.correlation("breathing", scene.sleeper.times, scene.sleeper.volume, 6) < -0.95


def test_a_fast_camera_gives_the_same_breaths_and_q1():
    slow, fast = (Watched(film(BREATHING, rate_hz=rate_hz, noise=0.3).samples()) for rate_hz in (4, 30))
    assert rates(fast, 18) == pytest.approx(rates(slow, 18), abs=0.5)
    assert fast.column("q1", 8, 22)[1].std() == pytest.approx(slow.column("q1", 8, 22)[1].std(), rel=0.15)


def test_shallow_breathing_near_the_noise_is_found():
    night = Watched(film([("breathing", 60)], depth=0.35).samples())
    assert rates(night, 50) == pytest.approx([15] * 10, abs=1.5)


def test_a_noisy_picture_is_no_movement_and_keeps_its_torso():
    scene = film([("breathing", 30)], noise=2, posture="right")
    night = Watched(scene.samples())
    assert np.nanmax(night.column("movement")[1]) == 0
    assert night.correlation("breathing", scene.sleeper.times, scene.sleeper.volume, 10) > 0.95


def test_spots_that_jump_alone_are_no_movement():
    class Flickering(FgScene):
        def spots(self, time_s):
            x, y = super().spots(time_s)
            x[[30, 125, 200, 290]] += 4 * (int(time_s) % 2)
            return x, y

    assert np.nanmax(Watched(film([("breathing", 10)], Flickering).samples()).column("movement")[1]) == 0


def test_the_first_steps_noise_is_not_taken_for_sway():
    points, everywhere = (np.arange(20) + 1j * np.arange(15)[:, None]).ravel(), np.ones(300, bool)
    for noise in np.random.default_rng(0).normal(0, 0.8, (40, 2, 300)):
        motion = SpotMotion(300, 0)
        motion.update(SpotShift(points, noise[0] + 1j * noise[1], everywhere, ~everywhere), 0.25, everywhere)
        assert np.array_equal(motion.rises, noise[0])


@pytest.mark.parametrize("kind", ["central", "obstructive"])
def test_chest_and_abdomen_tell_the_kind_of_an_apnea(kind):
    scene = film([("breathing", 40), (kind, 24), ("breathing", 16)])
    night = Watched(scene.samples())
    assert [event.detail for event in night.events if event.kind == "apnea"] == [kind]
    for name in ("chest", "abdomen"):
        assert night.correlation(name, scene.sleeper.times, getattr(scene.sleeper, name), 10, 64) > 0.85


@pytest.mark.parametrize("scene", [FgScene, Curtain, Visitor, Swaying, Blinking])
@pytest.mark.parametrize("last", ["breathing", "turn"])
def test_nothing_else_passes_for_a_sleeper_who_has_stopped_breathing(scene, last):
    night = Watched(film([("breathing", 32), (last, 4), ("central", 90)], scene).samples())
    assert [action for _, action in night.alarm_log()] == ["raised"]
    assert night.breaths[-1].time_s < 38
    assert night.shown("position", 10) == {"lying"}


def test_an_empty_bed_is_known_at_first_sight_and_becomes_the_reference():
    script = [("breathing", 16), ("leave", 4), ("absent", 12), ("enter", 4), ("breathing", 16)]
    night = Watched(film(script).samples(), *GEOMETRY)
    assert night.shown("position", 28, 32) == {"absent"}
    assert night.shown("posture", 0, 36) == {None}
    assert night.shown("posture", 44) == {"flat"}
    assert np.isnan(night.column("volume_ml", 0, 16)[1]).all()
    assert np.ptp(night.column("volume_ml", 42, 50)[1]) == pytest.approx(500, rel=0.3)
    (note,) = night.sensor.notes()
    again = Watched(film([("breathing", 10)], posture="left").samples(), *GEOMETRY, note.split("set ")[1])
    assert again.shown("posture", 8) == {"side"}


@pytest.mark.parametrize(("heap_mm", "position"), [(25, "absent"), (90, "lying")])
def test_with_the_geometry_low_bedding_is_an_empty_bed_but_a_heap_may_be_a_person(heap_mm, position):
    class Heap(FgScene):
        def surface_mm(self, x, y, body, time_s):
            heap = heap_mm * np.exp(-(x**2 + y**2) / 4e4) * (1 - body.in_bed)
            return super().surface_mm(x, y, body, time_s) + heap

    night = Watched(film([("breathing", 12), ("leave", 4), ("absent", 12)], Heap).samples(), *GEOMETRY, EMPTY_GRID)
    assert night.shown("position", 25) == {position}


def test_someone_who_never_breathes_is_not_an_empty_bed():
    night = Watched(film([("central", 64)]).samples(), *GEOMETRY, EMPTY_GRID)
    assert night.alarm_log() == [("no_breathing_found", "raised")]


@pytest.mark.parametrize("cut_s", [0, 26])
def test_cut_bed_switches_do_not_silence_the_apnea_alarm(cut_s):
    profile = load_profile("fg-switches")
    sensors, video = build_sensors(profile), film([("breathing", 28), ("central", 26)]).samples()
    switches = (Rows(np.array([float(second)]), np.full((1, 9), float(second < cut_s))) for second in range(54))
    steps = list(play(profile, Pipeline(profile, sensors), sensors, [video, switches]))
    assert {row.position for step in steps for row in step.vitals if row.time_s > 20} == {"lying"}
    assert [change.alarm for step in steps for change in step.alarms] == ["apnea"]


def test_a_body_that_swallows_the_spots_is_not_an_empty_bed():
    def dark_body(image, _):
        image[160:320, 128:512] = 10
        return image

    assert Watched(edited(film([("absent", 12)]), dark_body)).shown("position") == {None}


def test_a_rig_too_flat_to_show_the_sleeper_never_reports_an_empty_bed():
    class Flat(FgScene):
        def surface_mm(self, x, y, body, time_s):
            return 6 * (body.chest + body.abdomen + 9 * (body.act == "turn")) * np.exp(-(x**2 + y**2) / 5e4)

    night = Watched(film([("breathing", 16), ("turn", 2), ("central", 16)], Flat).samples())
    assert night.shown("position", 8) == {"lying"}


@pytest.mark.parametrize("level", [0, 255])
def test_no_spots_is_a_lost_signal_until_they_return(level):
    scene = film([("breathing", 48)])
    night = Watched(edited(scene, lambda image, t: np.full_like(image, level) if 16 < t < 30 else image))
    assert night.shown("state", 19, 30) == {"no_signal"}
    assert "projector" in night.vitals[20].lost[0][1]
    assert night.vitals[-1].breathing_rate == pytest.approx(15, abs=1)


def test_hiding_the_spots_on_the_sleeper_is_a_lost_signal_not_an_apnea():
    def covered(image, time_s):
        if time_s > 16:
            image[96:384, 60:580] = 10
        return image

    night = Watched(edited(film(BREATHING), covered))
    assert night.shown("state", 20) == {"no_signal"}


def test_a_new_picture_size_starts_afresh():
    night = Watched(edited(film([("breathing", 32)]), lambda image, t: image[::2, ::2] if t > 8 else image))
    assert night.vitals[-1].breathing_rate == pytest.approx(15, abs=1)


@pytest.mark.parametrize("shape", [(1, 1), (40, 900), (60, 60)])
def test_a_tiny_picture_is_blind(shape):
    night = Watched(Frame(n / 4, np.zeros(shape, np.uint8)) for n in range(20))
    assert night.vitals[-1].state == "no_signal"


def test_the_region_keeps_a_curtain_out():
    night = Watched(film([("absent", 20)], Curtain, noise=0.3).samples(), "fg.region=[0, 0.3, 1, 1]")
    assert night.shown("state", 8) == {"absent"}


def test_the_view_colours_spots_by_their_motion():
    sensor, kinds = build_sensor("fg", load_profile("fg")), {}
    assert sensor.view().marks == ()
    for frame in film([("breathing", 12), ("turn", 4)], noise=0.3).samples():
        sensor.feed(frame)
        kinds[frame.time_s] = [mark.kind for mark in sensor.view().marks]
    assert kinds[9.25].count("inhale") > 20 > kinds[9.25].count("exhale")
    assert kinds[11.5].count("exhale") > 20 > kinds[11.5].count("inhale")
    assert kinds[14].count("moving") > 50


@pytest.mark.parametrize(
    "override", ["fg.region=[1, 0, 0, 1]", "fg.focal_px=900", "fg.empty_grid=[1, 2]", "fg.switches_empty=5"]
)
def test_settings_that_cannot_hold_are_refused(override):
    with pytest.raises(SleepmonError, match=override.split("=")[0]):
        load_profile("fg", [override])


def test_a_relearn_forgets_the_torso_and_finds_it_again():
    sensor, facts = build_sensor("fg", load_profile("fg")), []
    for frame in film([("breathing", 30)]).samples():
        if frame.time_s == 15:
            sensor.relearn()
        if signals := sensor.feed(frame):
            facts += [fact for fact in signals.facts if fact.name == "bed" and fact.time_s > 14]
    assert [fact.value for fact in facts] == ["", "lying"]
