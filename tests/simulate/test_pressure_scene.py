import numpy as np

from tests.support.pressure import Watched, frames, mat_profile


def test_the_scene_sends_cells_in_the_order_that_the_profile_undoes():
    profile = mat_profile(10, 21, "mat.rotation=90", "mat.flip_columns=true")
    night = Watched(frames([("breathing", 6)], profile, posture="right"), profile)
    assert night.vitals[-1].posture == "right"


def test_a_twitch_shows_but_is_no_large_movement():
    profile = mat_profile()
    rows = frames([("breathing", 24), ("central", 3), ("twitch", 2), ("central", 3)], profile)
    assert np.ptp(rows.values[540:580], axis=0).max() > 1.5 * np.ptp(rows.values[490:530], axis=0).max()
    assert "movement" not in Watched(rows, profile).seen("state")
