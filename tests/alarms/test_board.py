import pytest

from sleepmon.alarms.board import KINDS, AlarmBoard
from sleepmon.alarms.settings import AlarmSettings
from sleepmon.core.phrases import ALARMS


@pytest.fixture
def board():
    return AlarmBoard(AlarmSettings())


def test_an_alarm_about_the_sleeper_sounds_until_acknowledged(board):
    assert [change.action for change in board.update(1, {"apnea": ""}) + board.update(2, {})] == ["raised", "cleared"]
    assert board.sounding(500) == "high"
    assert [(change.action, change.user) for change in board.acknowledge(501, "sam")] == [("acknowledged", "sam")]
    assert (board.alarms, board.sounding(501)) == ((), None)


def test_a_technical_alarm_ends_with_its_cause(board):
    board.update(1, {"signal_lost": ""})
    board.update(2, {})
    assert not board.alarms


def test_a_latched_alarm_is_raised_again_by_a_new_cause(board):
    board.update(1, {"apnea": ""})
    board.update(2, {})
    assert [change.action for change in board.update(3, {"apnea": ""})] == ["raised"]


def test_an_acknowledged_high_alarm_that_still_holds_sounds_again(board):
    conditions = {"apnea": "", "signal_lost": ""}
    board.update(1, conditions)
    board.acknowledge(2, "")
    board.update(121, conditions)
    assert board.sounding(121) is None
    board.update(122, conditions)
    assert [(alarm.name, alarm.acknowledged) for alarm in board.alarms] == [("apnea", False), ("signal_lost", True)]


def test_an_audio_pause_runs_out(board):
    board.update(1, {"bed_exit": ""})
    board.pause_audio(10)
    assert (board.sounding(129), board.audio_paused_s(100), board.sounding(130)) == (None, 30, "medium")


def test_a_new_alarm_breaks_through_an_audio_pause(board):
    board.update(1, {"bed_exit": ""})
    board.pause_audio(2)
    board.update(3, {"bed_exit": "", "apnea": ""})
    assert board.sounding(3) == "high"


def test_every_alarm_has_advice_for_the_operator():
    assert set(KINDS) <= set(ALARMS)
