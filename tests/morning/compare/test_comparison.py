import json

import numpy as np
import pytest

from sleepmon import api
from sleepmon.errors import SleepmonError
from sleepmon.model import Breath, Event
from sleepmon.morning.compare import agreement
from sleepmon.morning.compare.comparison import compare
from sleepmon.morning.compare.sheet import comparison_lines
from sleepmon.simulate.sleeper import Sleeper
from tests.support.morning import ecg, save_table
from tests.support.night import heartbeats

SLEEPER = Sleeper([("breathing", 150), ("central", 25), ("breathing", 125)])
BEATS = heartbeats(300, lambda times: 62 + 5 * np.sin(times**1.3 / 30))
LATE = SLEEPER.times >= 23.4


@pytest.fixture(scope="module")
def belt_night(tmp_path_factory):
    folder = tmp_path_factory.mktemp("belt")
    noise = np.random.default_rng(0).normal(0, 0.1, SLEEPER.times.size)
    api.analyze(
        "waveform", save_table(folder / "in.csv", time_s=SLEEPER.times, chest=40 * SLEEPER.volume + noise), folder / "n"
    )
    return folder / "n"


@pytest.fixture(scope="module")
def heart_night(tmp_path_factory):
    folder = tmp_path_factory.mktemp("heart")
    api.analyze("beats", save_table(folder / "in.csv", time_s=BEATS), folder / "n")
    return folder / "n"


@pytest.mark.parametrize("channel", ["volume", "abdomen", "flow"])
def test_a_reference_that_began_later_is_lined_up_and_agrees(belt_night, tmp_path, channel):
    values = np.gradient(SLEEPER.volume) * 25 + 0.2 if channel == "flow" else SLEEPER.volume
    values = values + np.random.default_rng(1).normal(0, 0.001, values.size)
    found = compare(belt_night, save_table(tmp_path / "ref.csv", time_s=SLEEPER.times[LATE], **{channel: values[LATE]}))
    assert (found["offset_s"], found["offset_from"]) == (pytest.approx(23.4, abs=0.15), "breathing")
    assert found["waveform"]["correlation"] > 0.95
    assert found["breathing_rate"]["error"] < 0.5
    assert found["breaths"]["matched"] >= found["breaths"]["reference"] - 2
    assert found["breaths"]["volume_r2"] > 0.9
    assert (found["events"]["found"], found["events"]["missed"], found["events"]["extra"]) == (1, 0, 0)
    assert found["heart_rate"] is None
    assert "Not a medical device." in comparison_lines(json.loads(json.dumps(found, allow_nan=False)))[-1]


def test_another_sleeper_does_not_agree(belt_night, tmp_path):
    other = Sleeper([("breathing", 300)], breathing_rate=20, seed=3)
    found = compare(belt_night, save_table(tmp_path / "ref.csv", time_s=other.times, chest=other.volume))
    assert found["offset_from"] == "assumed"
    assert found["waveform"]["correlation"] < 0.3
    assert found["breathing_rate"]["bias"] == pytest.approx(-5, abs=0.5)
    assert found["events"]["extra"] == 1
    assert "NOT FOUND" in "\n".join(comparison_lines(found))


@pytest.mark.parametrize("kind", ["ecg", "beats", "beats with rates", "heart_rate"])
def test_any_heart_reference_gives_the_offset_and_the_error(heart_night, tmp_path, kind):
    times, beats = np.arange(0, 240, 1 / 200), BEATS[BEATS > 31.7] - 31.7
    rates = 60 / np.diff(beats)
    columns = {
        "ecg": {"time_s": times, "ecg": ecg(times, beats)},
        "beats": {"time_s": beats},
        "beats with rates": {"time_s": beats[1:], "heart_rate": rates},
        "heart_rate": {"time_s": times[::100], "heart_rate": rates[np.searchsorted(beats[1:], times[::100] - 0.25)]},
    }
    found = compare(heart_night, save_table(tmp_path / "ref.csv", **columns[kind]))
    assert (found["offset_s"], found["offset_from"]) == (pytest.approx(31.7, abs=0.2), "heart")
    assert found["heart_rate"]["error"] < 1.5
    assert found["waveform"] is None


def test_a_reference_with_nothing_to_compare_is_refused(belt_night, tmp_path):
    times = np.arange(0, 60, 0.1)
    with pytest.raises(SleepmonError, match="no chest"):
        compare(belt_night, save_table(tmp_path / "a.csv", time_s=times, humidity=times, light=times))
    with pytest.raises(SleepmonError, match="at least 50 samples"):
        compare(belt_night, save_table(tmp_path / "b.csv", time_s=times, ecg=np.sin(times)))
    with pytest.raises(SleepmonError, match="in common"):
        compare(belt_night, save_table(tmp_path / "c.csv", time_s=times, chest=np.sin(times)), offset_s=1000)


def test_bias_and_limits_are_bland_and_altmans():
    found = agreement.rate_agreement(np.repeat([11.0, 13.0, 9.0, np.nan], 30), np.full(120, 10.0))
    assert found == {"epochs": 3, "shown": 0.75, "error": 1.67, "bias": 1.0, "limits": [-2.92, 4.92]}


def test_the_volume_scale_may_change_at_a_turn_but_only_there():
    truth = [Breath(4.0 * n, 4.0, 1 + n % 3 / 2) for n in range(40)]
    seen = [Breath(b.time_s + 0.3, 4.0, b.volume * (7 if b.time_s < 78 else 2)) for b in truth]
    assert agreement.breath_agreement(seen, truth, [78])["volume_r2"] == 1
    assert agreement.breath_agreement(seen, truth, [])["volume_r2"] < 0.5


def test_an_apnea_behind_a_wrongly_empty_bed_is_still_missed():
    found = agreement.event_agreement([], [Event(10, 20, "apnea")], [Event(5, 60, "absent")])
    assert (found["missed"], found["missed_unwatched"]) == (1, 1)
