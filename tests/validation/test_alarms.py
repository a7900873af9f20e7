import pytest

from tests.validation.alarms import BREATHING_PROFILES, without_breathing


@pytest.mark.parametrize("name", [*BREATHING_PROFILES, "fg-unit"])
def test_after_breathing_stops_no_rate_returns_and_the_alarm_stays(name):
    assert without_breathing(name, 0.06) == (0, 0)
