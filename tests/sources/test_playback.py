import numpy as np
import pytest

from sleepmon.core.samples import Frame, Rows
from sleepmon.sources.feeds.base import FeedLink
from sleepmon.sources.feeds.playback import Playback
from sleepmon.sources.guards import PictureGuard
from sleepmon.sources.settings import SourceSettings
from tests.support.command import eventually
from tests.support.mjpeg import room
from tests.support.sources import BELTS, VIDEO, joined, live


class Waits:
    """Stands in for the stop event: waiting on it moves the clock."""

    now_s = 100.0

    def wait(self, seconds):
        self.now_s += max(seconds, 1e-6)

    def is_set(self):
        return False


def play(samples, guard=None):
    waits = Waits()
    link = FeedLink(SourceSettings(), VIDEO, lambda: waits.now_s, waits)
    return waits, link, Playback(link, samples, guard).read()


def test_a_block_is_given_piece_by_piece_as_its_times_come():
    times = np.arange(500) / 25
    waits, _, samples = play([Rows(times, times[:, None])])
    for _ in range(200):
        assert waits.now_s - 0.06 < next(samples).times[-1] <= waits.now_s


def test_after_a_pause_what_is_past_is_dropped_and_the_pace_is_kept():
    waits, link, samples = play(Frame(n / 10, np.full((1, 1), n)) for n in range(1000))
    next(samples)
    waits.now_s += 60
    frame = next(samples)
    assert frame.time_s == pytest.approx(100 + frame.image[0, 0] / 10) == pytest.approx(159, abs=0.2)
    assert link.dropped > 580


def test_a_frozen_stretch_is_held_back():
    _, link, samples = play((Frame(n / 2, room(n if n >= 60 else 0)) for n in range(70)), PictureGuard())
    times = [next(samples).time_s - 100 for _ in range(25)]
    assert not any(11 < time_s < 30 for time_s in times) and times[-1] > 30
    assert "frozen" in link.problem


def test_a_file_plays_once_and_says_that_it_has_ended(tmp_path):
    (tmp_path / "a.csv").write_text("time_s,chest\n" + "".join(f"{n / 25},{n}\n" for n in range(8)))
    with live(SourceSettings(address=str(tmp_path / "a.csv")), BELTS) as (source, delivered):
        eventually(lambda: "ended" in source.health().problem)
    assert joined(delivered).values[:, 0].tolist() == list(range(8))


def test_an_error_in_a_simulation_becomes_the_problem():
    with live(SourceSettings(), VIDEO, samples=(Frame(1 / n, room(0)) for n in [1, 0])) as (source, delivered):
        eventually(lambda: "ZeroDivisionError" in source.health().problem)
    assert len(delivered) == 1
