from sleepmon.core.model import AlarmChange
from sleepmon.reports.episodes import find_episodes


def episodes(alarm, *rows):
    return find_episodes(AlarmChange(time_s, alarm, "high", action) for time_s, action in rows)


def test_a_latched_alarm_waits_past_its_clearing():
    [found] = episodes("apnea", (10, "raised"), (15, "cleared"), (50, "acknowledged"))
    assert found.describe(live=True) == "waited 40 s, alarm lasted 5 s"


def test_the_wait_is_until_the_first_of_several_acknowledgements():
    [found] = episodes("apnea", (10, "raised"), (15, "acknowledged"), (140, "acknowledged"))
    assert found.describe(live=True) == "waited 5 s, not ended, acknowledged 2 times"


def test_one_acknowledgement_answers_every_latched_alarm_before_it():
    found = episodes("apnea", (10, "raised"), (15, "cleared"), (60, "raised"), (70, "acknowledged"))
    assert [each.waited_s for each in found] == [60, 10]


def test_a_technical_alarm_that_ended_is_not_answered_later():
    found = episodes("signal_lost", (10, "raised"), (15, "cleared"), (60, "raised"), (70, "acknowledged"))
    assert [each.waited_s for each in found] == [None, 10]
    assert "NOT ACKNOWLEDGED" in found[0].describe(live=True)
    assert "ACKNOWLEDGED" not in found[0].describe(live=False)


def test_an_alarm_from_before_the_rotation_has_no_wait():
    [found] = episodes("apnea", (5, "cleared"), (9, "acknowledged"))
    assert found.waited_s is None
    assert found.describe(live=True) == "from the night before, acknowledged, ended"
