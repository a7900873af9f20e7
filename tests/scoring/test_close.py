import json
import subprocess
import sys
from datetime import datetime

import numpy as np
import pytest

from sleepmon.core.errors import SleepmonError
from sleepmon.core.model import Event
from sleepmon.core.samples import Progress
from sleepmon.recording.files import compress
from sleepmon.recording.layout import TABLES
from sleepmon.recording.read import StoredNight
from sleepmon.scoring.close import close_night
from sleepmon.scoring.scored import score_night
from sleepmon.scoring.states import STATES
from tests.support.night import QUIET, TURN, Part, heartbeats, perform, store, with_heart_rate

LEFT = Part(140, posture="left")
NIGHT = (
    *(Part(30, 0, state="absent"), TURN, Part(140, posture="supine"), Part(24, 0, posture="supine")),
    *(Part(60, posture="supine"), TURN, LEFT, Part(20, 0.4, posture="left"), LEFT),
    *(Part(94, 0, state="no_signal"), Part(64, posture="left"), Part(40, 0, state="movement", movement=2)),
    Part(36, 0, state="absent"),
)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def night(tmp_path):
    return store(tmp_path / "night", with_heart_rate(perform(*NIGHT, rate_hz=4), 62.0))


def test_the_summary_tells_the_night(night):
    summary = close_night(night)
    assert summary == json.loads((night / "summary.json").read_text())
    expected = {"format": 1, "duration_s": 800, "breathing_rate": 15, "heart_rate": 62, "bed_exits": 1}
    expected |= {"no_signal_s": 94, "out_of_bed_s": 66, "measured_s": 640, "posture_s": {"supine": 224, "left": 364}}
    assert {key: summary[key] for key in expected} == expected
    assert summary["events_per_hour"] == pytest.approx(2 * 3600 / 640, abs=0.1)
    assert summary["band"] is None
    assert "estimate" in summary["estimate"]
    assert summary["longest_apnea_s"] == pytest.approx(24, abs=2)
    assert summary["apnea_types"]["central"] == summary["counts"]["apnea"] == summary["counts"]["hypopnea"] == 1


def test_the_eight_states_share_each_epoch(night):
    close_night(night)
    table = StoredNight(night).columns("states")
    assert (table["start_s"], table["duration_s"]) == (["0", "360", "720"], ["360", "360", "80"])
    seconds = {name: np.array(table[name], float) @ np.array(table["duration_s"], float) for name in STATES}
    expected = {"movement_short": 0, "movement_medium": 12, "movement_long": 40, "out_of_bed": 66, "unknown": 94}
    assert seconds == pytest.approx(expected | {"steady": 544, "increased": 0, "reduced": 20, "stopped": 24}, abs=3)


@pytest.mark.parametrize(("seconds", "name"), [(4, "short"), (5, "medium"), (30, "medium"), (31, "long")])
def test_movements_are_classed_by_length(tmp_path, seconds, name):
    scored = score_night(store(tmp_path, perform(Part(20), Part(seconds, 0, state="movement"), Part(20))))
    assert scored.history[1] == Event(20, seconds, f"movement_{name}")


def test_the_standard_volume_is_the_mode_and_is_renewed_by_a_turn(tmp_path):
    script = *[Part(40), Part(8, 4)] * 7, Part(18), TURN, Part(360, 5, period_s=3)
    scored = score_night(store(tmp_path, perform(*script, rate_hz=4)))
    increased = scored.shares[:, STATES.index("increased")]
    assert increased == pytest.approx([56 / 360, 0], abs=0.01)
    peaks = [np.unravel_index(counts.argmax(), counts.shape) for counts in scored.distribution]
    assert peaks == [(8, 10), (6, 10)]


def test_the_distribution_holds_every_breath(night):
    close_night(night)
    stored = StoredNight(night)
    assert sum(map(int, stored.columns("stability")["breaths"])) == len(stored.breaths())


def test_events_are_sorted_and_every_table_is_known_to_the_recording(night):
    close_night(night)
    starts = [event.start_s for event in StoredNight(night).events()]
    assert starts == sorted(starts)
    assert {path.stem for path in night.glob("*.csv")} <= set(TABLES)


def test_closing_twice_changes_nothing(tmp_path):
    beats = heartbeats(1500, lambda t: 62 + 9 * np.sin(2 * np.pi * t / 50) ** 3)
    night = store(tmp_path, perform(Part(700), *NIGHT, rate_hz=4), beats=beats, live=True)
    assert close_night(night)["sleep"]["staged_s"]
    once = contents(night)
    close_night(night)
    assert contents(night) == once
    close_night(night, rescore=True)
    assert contents(night) == once


def test_scoring_writes_nothing_and_agrees_with_closing(night):
    before = contents(night)
    scored = score_night(night)
    assert contents(night) == before
    assert (close_night(night), StoredNight(night).events()) == (scored.summary, scored.events)


def test_closing_does_not_read_the_waveforms(night):
    (night / "waveforms.csv").write_text("time_s,breathing\nnot,numbers\n")
    assert close_night(night)["counts"]["apnea"] == 1


def test_a_compressed_night_scores_the_same(night):
    summary = close_night(night)
    for path in list(night.glob("*.csv")):
        compress(path)
    assert close_night(night, rescore=True) == summary
    assert not list(night.glob("*.csv"))


def test_a_night_cut_short_regains_its_open_events(tmp_path):
    night = store(tmp_path, perform(LEFT, Part(60, 0, posture="left")), finished=False)
    for name in ("vitals.csv", "waveforms.csv"):
        (night / name).write_bytes((night / name).read_bytes()[:-5])
    assert [event.kind for event in score_night(night).events] == ["posture"]
    summary = close_night(night, rescore=True)
    assert summary["duration_s"] == 199
    assert summary["longest_apnea_s"] == pytest.approx(59, abs=2)


def test_a_live_night_keeps_its_notes_and_clocks(tmp_path):
    note = Event(50.25, 0, "note", '=turned, "gently" 寝返り')
    night = store(tmp_path, perform(QUIET, Part(60, 0)), finished=False, live=True, events=[note])
    close_night(night, rescore=True)
    stored = StoredNight(night)
    first, apnea = stored.events()
    assert first == note
    clocks = [datetime.fromisoformat(clock).timestamp() for clock in stored.columns("events")["clock"]]
    assert clocks[1] - clocks[0] == pytest.approx(apnea.start_s - note.start_s)


@pytest.mark.parametrize(
    "script",
    [[Part(600, 0, state="searching")], [Part(600, 0, state="no_signal")], [Part(600, 0, state="absent")], [Part(40)]],
)
def test_a_night_that_was_not_measured_has_no_index(tmp_path, script):
    summary = close_night(store(tmp_path, perform(*script, rate_hz=4)))
    assert summary["events_per_hour"] is summary["band"] is summary["heart_rate"] is None
    assert summary["bed_exits"] == 0


def test_a_long_search_is_left_out_of_the_index(tmp_path):
    script = QUIET, Part(20, state="searching"), QUIET, Part(400, 0, state="searching", noise=0.4)
    assert close_night(store(tmp_path, perform(*script, rate_hz=4)))["measured_s"] == 300


def test_a_night_with_no_rows_closes(tmp_path):
    summary = close_night(store(tmp_path, Progress()), rescore=True)
    assert (summary["duration_s"], summary["breathing_rate"], summary["sleep"]["sleep_s"]) == (0, None, None)


@pytest.mark.parametrize("time_s", ["1e12", "-4", "nan"])
def test_an_impossible_time_is_refused(night, time_s):
    lines = (night / "vitals.csv").read_text().splitlines()
    (night / "vitals.csv").write_text("\n".join([*lines, time_s + lines[1][1:], ""]))
    with pytest.raises(SleepmonError, match=r"vitals\.csv"):
        close_night(night)


def test_impossible_breaths_and_events_are_passed_over(night):
    summary = score_night(night).summary
    with (night / "breaths.csv").open("a") as breaths, (night / "events.csv").open("a") as events:
        breaths.write("nan,4,1\n700,inf,1\n700,4,inf\n700,0,0\n1e300,4,1\n")
        events.write("nan,10,apnea,\n5,inf,apnea,\n")
    assert close_night(night) == summary


def test_closing_imports_no_scipy():
    code = "import sys, sleepmon.scoring.close; sys.exit('scipy' in sys.modules or 'cv2' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
