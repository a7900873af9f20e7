import cv2
import numpy as np
import pytest

from sleepmon.core.samples import Frame, Rows
from sleepmon.sources.guards import PictureGuard, RepeatGuard
from tests.support.mjpeg import room


def noise(n, level, spread):
    return np.random.default_rng(n).normal(level, spread, (120, 160)).clip(0, 255).astype(np.uint8)


def black_with_clock(n):
    return cv2.putText(noise(n, 3, 1), f"23:59:{n // 4:02}", (5, 12), cv2.FONT_HERSHEY_PLAIN, 1, 255)


def dots(n):
    image = noise(n, 5, 1)
    for x in range(8, 160, 12):
        for y in range(8, 120, 12):
            cv2.circle(image, (x, y), 1, 200, -1)
    return image


def passed(guard, picture, start_s, end_s):
    return [n / 4 for n in range(4 * start_s, 4 * end_s) if guard.passes(Frame(n / 4, picture(n)))]


@pytest.mark.parametrize(
    ("picture", "word"),
    [
        (lambda n: room(0), "frozen"),
        (lambda n: noise(n, 0, 0), "black"),
        (lambda n: noise(n, 255, 0), "covered"),
        (lambda n: noise(n, 30, 12), "black"),
        (lambda n: noise(n, 60, 2) + np.linspace(0, 15, 160, dtype=np.uint8), "covered"),
        (black_with_clock, "black"),
        (lambda n: noise(n // 16, 16, 1.5), "black"),
    ],
)
def test_a_blind_picture_is_stopped_within_11_s_and_passes_again_when_it_sees(picture, word):
    guard = PictureGuard()
    passed(guard, room, 0, 5)
    assert 13 < max(passed(guard, picture, 5, 40)) < 16
    assert word in guard.problem
    assert min(passed(guard, room, 40, 43)) <= 41


@pytest.mark.parametrize(
    "picture",
    [
        room,
        dots,
        lambda n: room(n) // 16 + noise(n, 5, 1),
        lambda n: room(n // 32),
        lambda n: room(n).astype(np.uint16) * 4,
        lambda n: np.dstack([room(n)] * 3) if n // 20 % 2 else 255 - room(n, 320, 240),
    ],
    ids=["still", "dots", "dim", "changes only at key frames", "16-bit", "day and night modes"],
)
def test_a_working_picture_always_passes(picture):
    assert len(passed(PictureGuard(), picture, 0, 30)) == 120


@pytest.mark.parametrize(("value", "may_be_zero", "last_s"), [(7, True, 9), (0, False, 9), (0, True, 29)])
def test_the_same_frame_for_ever_is_stopped_unless_it_is_an_empty_mat(value, may_be_zero, last_s):
    guard = RepeatGuard(may_be_zero)
    assert max(n for n in range(30) if guard.passes(Rows(np.array([n]), np.full((1, 4), value)))) == last_s
    assert guard.passes(Rows(np.array([30.0]), np.ones((1, 4))))
