"""A clock that is set while a night is being recorded."""

from datetime import UTC, datetime

import pytest

from sleepmon.reports.overview import Overview
from tests.support.rig import EVENING

DAY = 86_400


@pytest.mark.parametrize("wrong_s", [-EVENING, -150 * DAY, -600, 2 * DAY])
def test_the_night_is_dated_by_the_clock_once_it_is_set(make_rig, zone, wrong_s):
    zone("CET-1CEST,M3.5.0,M10.5.0/3")
    rig = make_rig(unix_s=EVENING + wrong_s)
    rig.breathe(5)
    rig.clock.zero_unix_s = EVENING
    rig.breathe(5)
    rig.bed.stop()
    (night,) = rig.nights
    assert (night.folder.name, night.started) == ("2026-03-01T220000Z", datetime.fromtimestamp(EVENING, UTC))
    assert (night.summary["duration_s"], [action.action for action in night.actions()]) == (10, ["clock"])
    assert Overview(night.folder).clock.iso(2) == "2026-03-01T23:00:02+01:00"


def test_a_clock_set_a_year_forward_prunes_nothing(make_rig):
    earlier = make_rig(unix_s=EVENING - DAY)
    earlier.breathe(2)
    earlier.bed.stop()
    rig = make_rig()
    rig.breathe(2)
    rig.clock.zero_unix_s += 365 * DAY
    rig.breathe(2)
    rig.bed.stop()
    assert [night.started.year for night in rig.nights] == [2026, 2027]
