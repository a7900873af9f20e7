"""The scoring behind the real sensor and tracker, on the simulator's sleeper."""

import numpy as np
import pytest

from sleepmon.config.load import load_profile
from sleepmon.pipeline.analysis import analyze_file
from sleepmon.scoring.scored import score_night
from sleepmon.simulate.sleeper import Sleeper

FALLS = {"central": ("apnea", "central"), "obstructive": ("apnea", "obstructive"), "hypopnea": ("hypopnea", "")}


@pytest.mark.parametrize("breathing_rate", [9, 15, 30])
def test_each_scripted_fall_is_scored_once_and_the_same_from_the_stored_waveforms(tmp_path, breathing_rate):
    script = [("breathing", 90), *(part for act in FALLS for part in ((act, 28), ("breathing", 70)))]
    sleeper = Sleeper(script, breathing_rate=breathing_rate)
    belts = np.column_stack((sleeper.chest, sleeper.abdomen))
    belts += np.random.default_rng(0).normal(0, 0.01, belts.shape)
    table = np.column_stack((sleeper.times, belts))
    np.savetxt(tmp_path / "belts.csv", table, "%.4f", ",", header="time_s,chest,abdomen", comments="")
    analyze_file(load_profile("waveform"), tmp_path / "belts.csv", tmp_path / "night")
    events = score_night(tmp_path / "night").events
    assert [(event.kind, event.detail) for event in events] == list(FALLS.values())
    for event, stretch in zip(events, sleeper.stretches[1::2], strict=True):
        assert (event.start_s, event.duration_s) == pytest.approx((stretch.start_s, 28), abs=4)
    assert score_night(tmp_path / "night", rescore=True).events == events
