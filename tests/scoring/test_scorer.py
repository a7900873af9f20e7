import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from sleepmon.config.profile import Profile
from sleepmon.core.model import Vitals
from sleepmon.core.samples import Progress, Rows
from sleepmon.core.settings.breathing import BreathingSettings
from sleepmon.scoring.scorer import Scorer
from sleepmon.scoring.settings import ScoringSettings
from tests.support.night import QUIET, TURN, Part, cut, perform, score

CENTRAL, OBSTRUCTIVE = Part(24, 0), Part(24, 0, effort=0.6)
SEARCHING = Part(8, state="searching")


def kinds(*parts, **options):
    return [f"{event.kind} {event.detail}".strip() for event in score(perform(*parts, **options))]


def waxing(depths, gap):
    return [*(Part(4, depth) for depth in depths), gap]


@pytest.mark.parametrize("period_s", [1.5, 4, 7, 10])
def test_steady_breathing_has_no_events(period_s):
    events = score(perform(Part(420, period_s=period_s)))
    assert [event.kind for event in events] == ["tachypnea"] * (period_s < 2)


@pytest.mark.parametrize("rate_hz", [4, 10, 25])
@pytest.mark.parametrize("scale", [1e-4, -1, 3e4])
def test_an_apnea_is_timed_at_any_scale_sign_and_rate(scale, rate_hz):
    [event] = score(perform(QUIET, CENTRAL, QUIET, scale=scale, rate_hz=rate_hz))
    assert (event.kind, event.detail) == ("apnea", "central")
    assert (event.start_s, event.end_s) == pytest.approx((140, 164), abs=1)


@pytest.mark.parametrize(
    ("pause", "detail"),
    [
        ([CENTRAL], "central"),
        ([OBSTRUCTIVE], "obstructive"),
        ([Part(16, 0), Part(16, 0, effort=0.6)], "mixed"),
        ([Part(24, 0, effort=0.2)], "obstructive"),
        ([Part(24, 0, noise=0.04)], "central"),
    ],
)
def test_effort_gives_the_type(pause, detail):
    assert kinds(QUIET, *pause, QUIET) == [f"apnea {detail}"]


def test_without_chest_and_abdomen_an_apnea_has_no_type():
    assert kinds(QUIET, OBSTRUCTIVE, QUIET, belts=False) == ["apnea"]


@pytest.mark.parametrize(("seconds", "expected"), [(7, []), (11, ["apnea central"])])
def test_a_pause_counts_from_ten_seconds(seconds, expected):
    assert kinds(QUIET, Part(seconds, 0, state="unstable"), QUIET) == expected


def test_the_least_length_is_the_profiles_pause():
    profile = Profile(breathing=replace(Profile().breathing, pause_s=20))
    assert score(perform(QUIET, Part(15, 0, state="unstable"), SEARCHING, QUIET), profile=profile) == []


@pytest.mark.parametrize(
    "twitch",
    [Part(2, 0, movement=0.5, noise=1), Part(1, 0, noise=1), Part(2, 0, state="movement", movement=2, noise=1)],
)
def test_one_apnea_with_a_twitch_in_it_is_one_event(twitch):
    [event] = score(perform(QUIET, Part(15, 0), twitch, Part(15, 0), QUIET))
    assert event.duration_s == pytest.approx(30 + twitch.seconds, abs=2)


def test_a_twitch_does_not_cut_an_apnea_into_two_short_pauses():
    half = Part(8, 0, state="unstable")
    assert kinds(QUIET, half, Part(2, 0, state="unstable", movement=0.5, noise=1), half, QUIET) == ["apnea central"]


def test_one_real_breath_parts_two_apneas():
    assert kinds(QUIET, CENTRAL, Part(4), CENTRAL, QUIET) == ["apnea central"] * 2


def test_an_apnea_straight_after_a_turn_counts():
    [event] = score(perform(QUIET, TURN, Part(30, 0, state="searching"), SEARCHING, QUIET))
    assert event.kind == "apnea"
    assert (event.start_s, event.end_s) == pytest.approx((146, 176), abs=1)


@pytest.mark.parametrize(("seconds", "expected"), [(14, []), (40, ["apnea"])])
def test_a_sensor_that_holds_still_after_a_turn_is_given_time_to_search(seconds, expected):
    assert kinds(QUIET, TURN, Part(seconds, 0, state="searching", noise=0), SEARCHING, QUIET) == expected


@pytest.mark.parametrize("depth", [0.1, 0.4, 3])
def test_a_new_scale_after_a_turn_is_no_event(depth):
    searching = Part(12, depth, state="searching", noise=0.001)
    assert kinds(QUIET, TURN, searching, Part(60, depth, noise=0.001), TURN, SEARCHING, QUIET) == []


@pytest.mark.parametrize("depth", [0.3, 3])
def test_a_hypopnea_is_judged_by_the_new_scale(depth):
    assert kinds(QUIET, TURN, Part(60, depth), Part(24, 0.45 * depth), Part(60, depth)) == ["hypopnea"]


def test_breathing_that_stays_small_is_no_event():
    assert kinds(QUIET, Part(600, 0.4)) == []


@pytest.mark.parametrize(("depth", "expected"), [(0.75, []), (0.5, ["hypopnea"]), (0.3, ["hypopnea"])])
def test_a_hypopnea_is_a_clear_fall(depth, expected):
    assert kinds(QUIET, Part(20, depth), QUIET) == expected


def test_a_hypopnea_in_slow_breathing_is_judged_by_whole_breaths():
    slow = Part(70, period_s=7)
    assert kinds(slow, Part(28, 0.52, period_s=7), slow) == ["hypopnea"]


def test_a_hypopnea_soon_after_an_apnea_is_found():
    assert kinds(QUIET, Part(40, 0), Part(40), Part(20, 0.5), QUIET) == ["apnea central", "hypopnea"]


def test_quiet_breaths_between_sighs_are_no_hypopnea():
    assert kinds(QUIET, *[Part(8, 4), Part(20)] * 6, QUIET) == []


def test_what_the_vitals_call_an_apnea_is_scored_even_in_noise():
    [event] = score(perform(QUIET, Part(40, 0, noise=0.4), QUIET, belts=False))
    assert event.kind == "apnea"
    assert (event.start_s, event.end_s) == pytest.approx((140, 180), abs=3)


def test_a_breath_that_the_vitals_missed_after_a_lull_is_no_apnea():
    missed = Part(5, 0, state="unstable"), Part(8, state="unstable"), Part(4, state="apnea")
    assert kinds(QUIET, *missed, QUIET) == []


def test_an_apnea_ends_with_the_first_breath_though_the_vitals_lag():
    [event] = score(perform(QUIET, CENTRAL, Part(12, state="apnea"), QUIET))
    assert event.end_s == pytest.approx(164, abs=1)


def test_nothing_is_scored_out_of_bed():
    gone = [TURN, Part(25, 0, state="searching"), Part(200, 0, state="absent"), TURN, Part(60, 0.2)]
    assert kinds(QUIET, *gone) == []


def test_nothing_is_scored_of_someone_sitting():
    assert kinds(QUIET, TURN, Part(60, 0, state="searching", position="sitting"), TURN, QUIET) == []


def test_nothing_is_scored_without_signal():
    assert kinds(QUIET, Part(60, 0, state="no_signal"), QUIET) == []
    [event] = score(perform(QUIET, CENTRAL, Part(60, 0, state="no_signal"), QUIET))
    assert event.end_s <= 164


@pytest.mark.parametrize("pause", [[Part(3600, 0)], [TURN, Part(3600, 0, state="searching")]])
def test_an_hour_without_breathing_is_one_apnea_in_flat_memory(pause):
    scorer, events, sizes = Scorer(ScoringSettings(), BreathingSettings()), [], []
    for progress in cut(perform(QUIET, *pause, QUIET, rate_hz=4), 600):
        events += scorer.feed(progress)
        sizes.append(len(pickle.dumps(scorer)))
    assert [(event.kind, round(event.duration_s, -1)) for event in events] == [("apnea", 3600)]
    assert sizes[4] < 1.1 * sizes[1]


def test_memory_is_flat_through_many_events():
    scorer, sizes = Scorer(ScoringSettings(), BreathingSettings()), []
    for progress in cut(perform(*[Part(30, period_s=2), CENTRAL, TURN] * 180, rate_hz=4), 1200):
        scorer.feed(progress)
        sizes.append(len(pickle.dumps(scorer)))
    assert sizes[8] < 1.05 * sizes[4]


def test_the_end_of_the_night_closes_an_open_apnea():
    [event] = score(perform(QUIET, Part(50, 0)))
    assert (event.kind, event.end_s) == ("apnea", 190)


def test_an_event_is_given_within_twenty_seconds_of_its_end():
    scorer = Scorer(ScoringSettings(), BreathingSettings())
    given_s = [p.vitals[-1].time_s for p in cut(perform(QUIET, CENTRAL, QUIET), 1) if scorer.feed(p)]
    assert len(given_s) == 1
    assert 164 < given_s[0] <= 184


def test_a_scorer_can_begin_in_mid_run():
    whole = perform(QUIET, QUIET, CENTRAL, QUIET)
    late = Progress(whole.vitals[150:], whole.waveforms, whole.breaths[40:])
    assert score(late, 7) == score(whole)


def test_vitals_without_waveforms_are_scored_and_not_hoarded():
    scorer = Scorer(ScoringSettings(), BreathingSettings())
    states = ["breathing"] * 60 + ["apnea"] * 20 + ["breathing"] * 60
    events = [e for n, state in enumerate(states, 1) for e in scorer.feed(Progress([Vitals(float(n), state)]))]
    assert [event.kind for event in events] == ["apnea"]


def test_airflow_outranks_the_breathing_signal():
    whole = perform(QUIET, Part(14, 0, state="unstable"), QUIET)
    times, flow = whole.waveforms.times, whole.waveforms.values[:, 0]
    whole.waveforms = Rows(times, np.column_stack((np.sin(times), flow)), ("breathing", "flow"))
    scorer = Scorer(ScoringSettings(), BreathingSettings())
    assert [event.kind for event in scorer.feed(whole)] == ["apnea"]


def test_large_breaths_in_a_row_are_hyperpnea_and_a_sigh_is_not():
    assert kinds(QUIET, Part(4, 3), QUIET) == []
    [event] = score(perform(QUIET, Part(20, 1.8), QUIET))
    assert (event.kind, event.start_s, event.duration_s) == ("hyperpnea", 140, 20)


def test_fast_small_breaths_are_shallow_tachypnea():
    assert kinds(Part(600), Part(180, 0.5, period_s=2), QUIET) == ["tachypnea shallow"]
    assert kinds(QUIET, Part(60, period_s=2), QUIET) == ["tachypnea"]
    assert kinds(QUIET, Part(20, period_s=2), QUIET) == []


@pytest.mark.parametrize(
    "cycle",
    [
        waxing([0.3, 0.6, 1, 1.3, 1.4, 1.3, 1, 0.6, 0.3], Part(20, 0)),
        waxing([0.6, 0.9, 1.2, 1.4, 1.4, 1.2, 0.9, 0.6], Part(24, 0.35)),
    ],
)
def test_central_events_between_waxing_and_waning_breaths_are_cheyne_stokes(cycle):
    [spell] = [event for event in score(perform(QUIET, *cycle * 6, QUIET)) if event.kind == "cheyne_stokes"]
    assert spell.detail.startswith("cycle 56 s")
    assert spell.duration_s > 4 * 56


@pytest.mark.parametrize(("belts", "detail"), [(True, "cycle 56 s"), (False, "cycle 56 s (may be obstructive)")])
def test_cheyne_stokes_says_when_no_apnea_was_seen_to_be_central(belts, detail):
    cycle = waxing([0.3, 0.6, 1, 1.3, 1.4, 1.3, 1, 0.6, 0.3], Part(20, 0))
    assert f"cheyne_stokes {detail}" in kinds(QUIET, *cycle * 4, QUIET, belts=belts)


@pytest.mark.parametrize(
    "cycles",
    [
        waxing([0.3, 0.6, 1, 1.3, 1.4, 1.3, 1, 0.6, 0.3], Part(20, 0)) * 2,
        waxing([0.3, 0.6, 1, 1.3, 1.4, 1.3, 1, 0.6, 0.3], Part(20, 0, effort=0.6)) * 6,
        waxing([1.4, 1.3, 1.1, 1, 0.8, 0.6, 0.3], Part(24, 0)) * 6,
        waxing([0.4, 1, 1, 0.4], Part(16, 0)) * 6,
        waxing([1] * 8, Part(24, 0.4)) * 6,
    ],
    ids=["two cycles", "obstructive", "abrupt", "short cycle", "square hypopneas"],
)
def test_other_repeated_events_are_not(cycles):
    found = [event.kind for event in score(perform(QUIET, *cycles, QUIET))]
    assert "cheyne_stokes" not in found
    assert found.count("apnea") + found.count("hypopnea") >= 2


PARTS = st.sampled_from(
    [
        *(Part(40), Part(4), Part(20, 2), Part(20, 0.4), Part(40, 0.5, period_s=2), CENTRAL, OBSTRUCTIVE, TURN),
        *(Part(2, 0, movement=0.5, noise=1), Part(9, 0, state="no_signal"), Part(9, 0, state="absent")),
    ]
)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(PARTS, min_size=4, max_size=14), st.sampled_from([1, 3, 17]))
def test_blocks_do_not_matter_and_falls_neither_overlap_nor_cross_a_blind_spell(parts, step_s):
    whole = perform(Part(60), *parts, rate_hz=4)
    events = score(whole)
    assert score(whole, step_s) == events
    falls = [event for event in events if event.kind in ("apnea", "hypopnea")]
    blind = [row.time_s - 0.5 for row in whole.vitals if row.state in ("absent", "no_signal")]
    assert all(a.end_s <= b.start_s for a, b in itertools.pairwise(falls))
    assert not any(fall.start_s < time_s < fall.end_s for fall in falls for time_s in blind)


def test_depths_out_of_order_are_refused():
    with pytest.raises(ValueError, match="apnea_depth"):
        ScoringSettings(apnea_depth=0.5)
