import cv2
import pytest

from tests.support.camera import altered
from tests.support.pulse import track_face
from tests.validation import face


def by_name(figures):
    return {figure.name.split(": ")[1]: figure.value for figure in figures}


def dark_and_askew(_, image):
    small = cv2.resize(image, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    turn = cv2.getRotationMatrix2D((small.shape[1] / 2, small.shape[0] / 2), 140, 0.85)
    return cv2.convertScaleAbs(cv2.warpAffine(small, turn, small.shape[1::-1]), alpha=0.3)


@pytest.mark.parametrize(
    ("clip", "change"),
    [("colour", lambda _, image: image), ("grey_on_side", lambda _, image: image), ("grey_on_side", dark_and_askew)],
)
def test_a_real_face_gives_its_rate_within_8_s(data, clip, change):
    """The rate of these clips is model-labelled."""
    tracked = track_face(altered(face.read(data / "face" / f"{clip}.mp4"), change))
    assert tracked.rates(8, 11) == pytest.approx([52.8] * 3, abs=3)


@pytest.mark.parametrize("method", ["auto", "brightness"])
def test_dark_skin_gives_its_rate_in_colour_and_in_grey(data, method):
    tracked = track_face(face.read(data / "face/dark_skin.mp4"), f"face.method={method}")
    assert tracked.rates(8, 10) == pytest.approx([53.7] * 2, abs=5)


def test_a_turning_head_agrees_with_the_oximeter(data):
    figures = by_name(face.clip_figures(data / "face/turning.mp4", data / "face/turning.labels.csv", "real"))
    assert figures["time with a rate"] >= 75
    assert figures["rates within 5/min"] >= 90


def test_a_photograph_gives_no_rate(data):
    assert track_face(face.read(data / "face" / "photograph.mp4")).shown() == {}


def test_per_beat_error_through_a_breath_hold():
    figures = by_name(face.protocol_figures(15, [("breathing", 25), ("central", 20), ("breathing", 15)]))
    assert figures["beats found"] > 90
    assert figures["per-beat error"] < 3
