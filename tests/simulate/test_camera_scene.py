from typing import get_args

import numpy as np

from sleepmon.simulate.camera import BED_AREA, HEIGHT, WIDTH
from sleepmon.simulate.sleeper import Act
from tests.support.camera import film


def images(script, **options):
    return np.array([frame.image for frame in film(script, noise=0, **options)])


def test_every_act_but_stillness_changes_the_picture():
    still = {act for act in get_args(Act) if not np.ptp(images([("central", 1), (act, 4)], depth=4)[6:], axis=0).any()}
    assert still == {"absent", "central"}


def test_the_fan_the_curtain_and_the_clock_stay_outside_the_bed_area():
    changed = np.ptp(images([("central", 3)], fan=True, curtain=True, clock=True), axis=0)
    left, top, right, bottom = np.round(np.array(BED_AREA) * (WIDTH, HEIGHT, WIDTH, HEIGHT)).astype(int)
    assert changed.any()
    assert not changed[top:bottom, left:right].any()


def test_a_key_frame_makes_the_difference_jump():
    frames = np.array([frame.image for frame in film([("absent", 6)], key_frames=True)], float)
    differences = np.abs(np.diff(frames, axis=0)).mean(axis=(1, 2))
    assert differences[19] > 5 * np.delete(differences, 19).max()
