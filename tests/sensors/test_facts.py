from sleepmon.sensors.facts import FactLog


def test_only_changes_are_given_and_each_only_once():
    log = FactLog()
    log.update(1, {"bed": "lying", "blind": ""})
    log.update(2, {"bed": "lying"})
    log.update(3, {"bed": ""})
    assert log.take() == ((1, "bed", "lying"), (3, "bed", ""))
    assert log.take() == ()
