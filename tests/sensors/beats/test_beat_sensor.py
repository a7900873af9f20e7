import pytest

from sleepmon.config.load import load_profile
from sleepmon.simulate.beats import BeatScene
from sleepmon.simulate.sleeper import Sleeper
from tests.support.fg import Watched


def test_simulated_beats_give_both_rates_and_stop_with_the_sleeper():
    sleeper = Sleeper([("breathing", 120), ("absent", 30), ("breathing", 10)], heart_rate=58)
    night = Watched(BeatScene(sleeper, load_profile("beats"), noise=2).samples(), profile="beats")
    assert all(rate == pytest.approx(58, abs=3) for rate in night.shown("heart_rate", 10, 120))
    assert night.shown("heart_rate", 124, 150) == {None}
    derived = [row for row in night.vitals if row.breathing_rate]
    assert derived
    assert all(row.breathing_derived and abs(row.breathing_rate - 15) < 1.5 for row in derived)
