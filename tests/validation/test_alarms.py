import pytest

from tests.validation.alarms import BREATHING_PROFILES, one_scene, without_breathing


@pytest.mark.parametrize("name", [*BREATHING_PROFILES, "fg-unit"])
def test_after_breathing_stops_no_rate_returns_and_the_alarm_stays(name):
    assert without_breathing(name, 0.06) == (0, 0)


@pytest.mark.parametrize(("name", "seed"), [("camera", 11), ("fg", 25)])
def test_a_lone_bump_of_noise_in_a_pause_does_not_put_the_alarm_off(name, seed):
    outcome = one_scene(name, seed)
    assert (outcome.pauses, outcome.missed, outcome.false) == (3, [], [])
