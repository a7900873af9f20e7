import cv2
import pytest

from sleepmon.sensors.fg.settings import FgSettings
from sleepmon.sensors.fg.spots import find_spots, measure_pattern
from tests.validation import fg


def by_name(figures):
    return {
        figure.name.removeprefix("fg: ").removesuffix(", worst of four postures"): figure.value for figure in figures
    }


@pytest.mark.parametrize(
    ("name", "pitch_px", "count"),
    [("d435i_infrared", 7, 4000), ("ipad_infrared_01", 16.5, 575), ("ipad_infrared_03", 16, 470)],
)
def test_real_dot_patterns_are_found(data, name, pitch_px, count):
    """The expected values are model-labelled, from the spots drawn over each picture."""
    image = cv2.imread(str(data / "samples" / f"dots_{name}.png"), cv2.IMREAD_GRAYSCALE)
    pattern = measure_pattern(image, FgSettings())
    assert (pattern.pitch_px, find_spots(image, pattern.spot_px).size) == pytest.approx((pitch_px, count), rel=0.1)


def test_a_bedroom_without_a_projector_has_no_pattern(data):
    for path in sorted((data / "video").glob("*.mp4")):
        _, image = cv2.VideoCapture(str(path)).read()
        assert measure_pattern(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), FgSettings()) is None, path.name


def test_the_rendered_scene(data):
    figures = by_name(fg.scene_figures(data))
    assert figures["correlation with lung volume, worst stretch"] > 0.95
    assert figures["breathing rate error"] < 0.5
    assert figures["longest time from a pause to its alarm"] < 30
    assert figures["high alarms beyond one for each pause"] == 0


def test_waveform_and_volume_in_every_posture_with_the_papers_noise():
    figures = by_name(fg.simulator_figures(duration_s=120))
    assert figures["waveform correlation"] >= 0.95
    assert figures["breath volume R²"] >= 0.97
    assert figures["mean error of a breath's millilitres"] < 10
    assert figures["seconds with side or flat right"] == 100
