import time

import pytest

from sleepmon.sources.feeds.backlog import Backlog, busy_seconds

STAMPS = {
    "true": lambda n: n / 10,
    "one in 25 astray": lambda n: n / 10 - 9800 * (n % 25 == 7),
    "stepping back": lambda n: n % 30 / 10,
    "10 a second stamped as 25": lambda n: n / 25,
    "none": lambda n: 0,
}


def most_behind_s(stamp, every_s, busy_share):
    backlog, behind = Backlog(0, stamp(0), 0), []
    for n in range(1, 200):
        backlog.add(n * every_s, stamp(n), n * every_s * busy_share)
        behind.append(backlog.behind_s)
    return max(behind)


@pytest.mark.parametrize("stamp", STAMPS.values(), ids=STAMPS)
def test_a_backlog_is_judged_by_whether_the_reader_waits_whatever_the_stamps_say(stamp):
    assert most_behind_s(stamp, every_s=0.1, busy_share=0.5) == 0
    assert most_behind_s(stamp, every_s=0.125, busy_share=0.95) > 4


@pytest.mark.parametrize("name", ["true", "one in 25 astray", "stepping back"])
def test_a_reader_that_only_just_keeps_up_is_not_behind(name):
    assert most_behind_s(STAMPS[name], every_s=0.1, busy_share=0.95) < 0.1


def test_working_counts_as_busy():
    busy_s, cpu_s = busy_seconds(), time.thread_time()
    while time.thread_time() < cpu_s + 0.01:
        pass
    assert busy_seconds() >= busy_s + 0.01
