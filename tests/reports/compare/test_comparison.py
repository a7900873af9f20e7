import json
from datetime import date, time

import edfio
import numpy as np
import pytest

from sleepmon import api
from sleepmon.core.errors import SleepmonError
from sleepmon.core.model import Breath, Event
from sleepmon.reports.chart import Dots
from sleepmon.reports.compare import agreement, comparison
from sleepmon.reports.compare.plot import bland_altman_chart
from sleepmon.reports.compare.sheet import comparison_lines
from sleepmon.simulate.sleeper import Sleeper
from tests.support.night import heartbeats
from tests.support.reports import ecg, make_night, save_table

SLEEPER = Sleeper([("breathing", 150), ("central", 25), ("breathing", 125)])
BEATS = heartbeats(300, lambda times: 62 + 5 * np.sin(times**1.3 / 30))
LATE = SLEEPER.times >= 23.4


def compare(*given, **options):
    return comparison.compare(*given, **options).figures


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


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize(
    "text",
    [
        "start_s,duration_s,label\n40,15,Hypopnea\n152,20,central_apnea\n200,5,Arousal\n",
        "# MNE-Annotations\n# onset, duration, description\n152, 20, Central Apnoea\n40, 15, H\n",
        "Event;Start (s);End (s);Notes\nCA;152,0;172,0;x\n低呼吸;40;55;\n\n",
        "onset\tduration\n152\t20\n40\tn/a\n",
    ],
)
def test_scored_events_give_sensitivity_precision_and_kappa(belt_night, tmp_path, text):
    found = compare(belt_night, written(tmp_path / "scored.csv", text))
    assert [found["events"][name] for name in ("sensitivity", "precision", "f1")] == [0.5, 1, 0.667]
    assert (found["epochs"]["epochs"], found["epochs"]["reference"]) == (10, 2)
    assert 0.3 < found["epochs"]["kappa"] < 0.7
    assert ("'Arousal'" in " ".join(found["notes"])) == ("Arousal" in text)
    lines = comparison_lines(json.loads(json.dumps(found, allow_nan=False)))
    assert ["Events", "2", "1", "0.500", "1.000", "0.667", "--"] in [line.split() for line in lines]


def test_labelled_minutes_are_compared_as_epochs(belt_night, tmp_path):
    text = "start_s,duration_s,label\n0,60,normal\n60,60,normal\n120,60,apnea\n180,60,normal\n"
    found = compare(belt_night, written(tmp_path / "scored.csv", text))
    assert (found["events"], found["overlap_s"]) == (None, 240)
    assert [found["epochs"][name] for name in ("length_s", "epochs", "kappa")] == [60, 4, 1]


def test_an_event_in_scored_wake_is_not_extra_but_one_in_sleep_is(belt_night, tmp_path):
    for stage, extra in (("W", 0), ("N2", 1)):
        text = f"start_s,duration_s,label\n0,120,N2\n40,15,hypopnea\n120,180,Sleep stage {stage}\n"
        assert compare(belt_night, written(tmp_path / "scored.csv", text))["events"]["extra"] == extra


@pytest.mark.parametrize(("maker", "onset_s"), [([], 200), (["SRN=1", "MID=46"], 230)])
def test_edf_annotations_are_placed_by_the_clock_and_resmeds_by_their_end(night, tmp_path, maker, onset_s):
    recording = edfio.Recording(startdate=date(2026, 3, 1), additional=maker)
    marks = [edfio.EdfAnnotation(onset_s, 30, "Obstructive Apnea")]
    edfio.Edf([], recording=recording, starttime=time(21, 59), annotations=marks).write(tmp_path / "scored.edf")
    found = compare(night, tmp_path / "scored.edf")
    assert (found["offset_s"], found["offset_from"], found["events"]["found"]) == (-60, "clocks", 1)


def test_an_edf_with_both_is_lined_up_by_its_signals_and_judged_by_its_labels(belt_night, tmp_path):
    chest = edfio.EdfSignal(SLEEPER.volume[500:7000], 25, label="Thorax")
    marks = [edfio.EdfAnnotation(20, 15, "Hypopnea"), edfio.EdfAnnotation(132, 20, "Apnea")]
    edfio.Edf([chest], annotations=marks).write(tmp_path / "psg.edf")
    found = compare(belt_night, tmp_path / "psg.edf")
    assert found["offset_s"] == pytest.approx(20, abs=0.1)
    assert (found["events"]["found"], found["events"]["missed"]) == (1, 1)
    assert compare(belt_night, tmp_path / "psg.edf", offset_s=20, read_as="signals")["events"]["missed"] == 0


def test_scored_breaths_are_judged_only_where_they_were_marked_and_plotted(belt_night, tmp_path):
    peaks = [breath.time_s for breath in SLEEPER.breaths if 20 < breath.time_s < 145]
    rows = [f"{peak:.2f},a\n" for peak in peaks] + [f"{peak + 0.8:.2f},b\n" for peak in peaks]
    table = written(tmp_path / "breaths.csv", "time_s,annotator\n" + "".join(rows))
    found = comparison.compare(belt_night, table)
    assert [found.figures["breaths"][name] for name in ("reference", "sensitivity", "precision")] == [len(peaks), 1, 1]
    assert compare(belt_night, table, scorer="b", within_s=0.3)["breaths"]["matched"] == 0
    chart, (ours, theirs) = bland_altman_chart(found), found.rates["breathing_rate"]
    [dots] = [shape.centres for shape in chart.shapes if isinstance(shape, Dots)]
    assert dots[:, 0] == pytest.approx(chart.x((ours + theirs) / 2))
    assert np.corrcoef(dots[:, 1], ours - theirs)[0, 1] == pytest.approx(-1)
    assert f"Bias: {np.mean(ours - theirs):+.2f}".replace("-", "−") in [label.text for label in chart.labels]


def test_a_night_agrees_wholly_with_itself_and_less_with_another(night, tmp_path):
    found = compare(night, night)
    assert (found["reference_kind"], found["breathing_rate"]["error"]) == ("night", 0)
    assert found["breaths"]["f1"] == found["events"]["f1"] == found["epochs"]["kappa"] == 1
    other = make_night(tmp_path / "other", change={"breathing_rate": 13.0})
    assert compare(night, other, offset_s=0)["breathing_rate"]["bias"] == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("start_s,duration_s,label\n1,2,apnea\n22:10,5,apnea\n", {}, "Line 3"),
        ("start_s,duration_s,label\n1,-2,apnea\n", {}, "Line 2"),
        ("start_s,duration_s,label\n1,2,X\n", {}, "no label to compare.*'X'"),
        ("start_s,duration_s,label\n4000,30,N2\n", {}, "in common"),
        ("time_s,scorer\n1,a\n5,a\n", {"scorer": "b"}, "no scorer 'b', only 'a'"),
        ("time_s,chest\n1,2\n", {"read_as": "scored"}, "no annotations"),
    ],
)
def test_labels_that_cannot_be_used_are_refused_with_the_cause(belt_night, tmp_path, text, options, cause):
    with pytest.raises(SleepmonError, match=cause):
        compare(belt_night, written(tmp_path / "scored.csv", text), **options)


def test_kappa_is_cohens_and_unknown_where_nothing_varies():
    truth, guess = np.repeat([1, 1, 0, 0], [20, 5, 10, 15]), np.repeat([1, 0, 1, 0], [20, 5, 10, 15])
    found = agreement.epoch_agreement(guess, truth)
    assert [found[name] for name in ("sensitivity", "precision", "specificity", "kappa")] == [0.8, 0.667, 0.6, 0.4]
    found = agreement.epoch_agreement([0, 0], [0, 0])
    assert found["kappa"] is found["sensitivity"] is found["f1"] is None


def test_stages_are_reduced_to_sleep_and_wake_if_one_side_knows_no_more():
    truth = ["wake", "rem", "deep", "light", ""]
    assert agreement.stage_agreement(["wake", "rem", "light", "light", "rem"], truth)["agreement"] == 0.75
    found = agreement.stage_agreement(["wake", "sleep", "sleep", "wake", "sleep"], truth)
    assert found["confusion"] == {"wake": {"wake": 1, "sleep": 0}, "sleep": {"wake": 1, "sleep": 2}}


def test_overlap_is_found_as_by_trying_every_pair():
    rng = np.random.default_rng(0)
    spans, others = ([Event(a, b, "") for a, b in rng.integers(0, (300, 12), (30, 2)).tolist()] for _ in range(2))
    expected = [any(o.start_s < span.end_s and span.start_s < o.end_s for o in others) for span in spans]
    assert agreement.overlapped(spans, others) == expected
