import json
import stat
from html.parser import HTMLParser

import pytest
from click.testing import CliRunner
from rich.cells import cell_len

from sleepmon.cli.group import sleepmon
from sleepmon.core.errors import SleepmonError
from sleepmon.core.model import Action, AlarmChange, Event
from sleepmon.recording.folders import compress_night
from sleepmon.reports.handover import facts
from sleepmon.reports.overview import Overview
from sleepmon.reports.plots import trend_chart
from sleepmon.reports.svg import as_svg
from sleepmon.reports.tracks import BLUE
from sleepmon.reports.trend import read_trend
from tests.support.night import QUIET, Part, heartbeats
from tests.support.reports import ALARMS, NOTE, make_night


def run(*words):
    return CliRunner().invoke(sleepmon, [*map(str, words)], catch_exceptions=False).stdout


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.order = []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.order.append(tag)
        self.attributes |= {name for name, _ in attrs}

    def handle_data(self, data):
        self.text += data


def test_the_handover_tells_the_night(night):
    text = run("report", night)
    for told in (
        "room1: Sun 2026-03-01 22:00 to Sun 22:13 (13 min)",
        "no signal 20 s",
        "15.0/min",
        "estimated AHI 5.1 an hour (no severity band from under 2 h)",
        "at 22:02:2",
        "Bed exits  1, at 22:10 for 60 s",
        "22:02:38 !!! APNEA, waited 42 s, pause of 33 s (sato)",
        "22:07:30 !! SIGNAL LOST, NOT ACKNOWLEDGED",
        "apnea_s changed from 20 to 30 (sato)",
        "standby for 2 min",
        NOTE,
        "Not a medical device.",
    ):
        assert told in text
    compress_night(night)
    assert run("report", night) == text


def test_a_crowded_night_fits_one_screen_and_keeps_the_unanswered_alarm(tmp_path):
    alarms = [AlarmChange(n, "apnea", "high", action) for n in range(60) for action in ("raised", "acknowledged")]
    night = make_night(
        tmp_path / "night",
        alarms=[*alarms, AlarmChange(700, "no_breathing_found", "high", "raised")],
        actions=[Action(n, "sato", "standby", "standby for 1 min") for n in range(30)],
        events=[Event(n, 0, "note", "長い\x1b[2J" * 50) for n in range(30)],
        beats=heartbeats(780, lambda times: 60 + 0 * times),
        change={"heart_rate": 60.0},
        bed="病室" * 20,
        simulated=True,
    )
    text = run("report", night)
    assert len(text.splitlines()) <= 23
    assert max(map(cell_len, text.splitlines())) <= 80
    assert "NO BREATHING FOUND, NOT ACKNOWLEDGED" in text
    assert "more: see --all" in text and "SIMULATED" in text and "\x1b" not in text
    assert run("report", night, "--all").count("!!! APNEA") == 60


def test_a_flood_of_one_alarm_is_summed_up_after_the_plots_and_hides_no_other(tmp_path):
    flood = [AlarmChange(n, "apnea", "high", action) for n in range(400) for action in ("raised", "cleared")]
    notes = [Event(n, 0, "note", "long " * 99) for n in range(30)]
    night = make_night(tmp_path / "night", alarms=[*flood, *ALARMS[3:]], events=notes)
    assert "!! SIGNAL LOST, NOT ACKNOWLEDGED" in run("report", night).partition("\nAlarms")[2].partition("Advice")[0]
    run("report", night, "--html", tmp_path / "page.html")
    run("report", night, "--html", tmp_path / "all.html", "--all")
    page = Page(tmp_path / "page.html")
    assert page.order.count("tr") < 20 and Page(tmp_path / "all.html").order.count("tr") > 430
    assert "svg" not in page.order[page.order.index("dl") :]
    assert "400 APNEA, 1 SIGNAL LOST" in page.text and "SIGNAL LOST, NOT ACKNOWLEDGED" in page.text


def test_what_was_not_watched_is_never_counted_as_none(tmp_path):
    nights = [make_night(tmp_path / name, Part(150, 0, state="searching"), alarms=()) for name in "ab"]
    text = run("report", nights[0])
    assert "breathing NOT MEASURED" in text and "apnea 0" not in text and "Bed exits  not known" in text
    assert run("report", *nights).splitlines()[2].split()[3:] == ["0%", *["--"] * 6, "0", "(0)"]


def test_an_efficiency_from_part_of_the_night_says_so(tmp_path):
    night = Overview(make_night(tmp_path / "night", QUIET))
    sleep = {"from": ["movement"], "sleep_s": 7200, "staged_s": 7200, "efficiency": 1.0}
    for in_bed_s, told in (
        (7300, "efficiency 100%"),
        (28800, "efficiency 100% of the 2 h 00 min that could be judged"),
    ):
        night.summary["sleep"] |= sleep | {"time_in_bed_s": in_bed_s}
        assert told in facts(night)["Sleep"]


def test_an_alarm_with_no_scored_event_is_explained(tmp_path):
    alarms = [AlarmChange(50, "apnea", "high", "raised"), AlarmChange(60, "bed_exit", "medium", "raised")]
    assert run("report", make_night(tmp_path / "night", QUIET, alarms=alarms)).count("though the alarm rang") == 2


def test_a_trend_draws_a_line_for_each_bed(tmp_path):
    beds = ("a", "b", "a", "b", "", "")
    nights = [make_night(tmp_path / str(n), QUIET, bed=bed, started=f"2026-03-0{n + 1}") for n, bed in enumerate(beds)]
    page = as_svg(trend_chart(trend := read_trend(nights)))
    lines = [path.get("d") for path in page.iter("path") if path.get("stroke") == BLUE]
    assert [night.bed for night in trend] == sorted(beds)
    assert [len(line.split()) // 2 for line in lines] == [2] * 4  # Two beds, on the tracks of the AHI and the rate.


def test_json_has_the_summary_and_the_waits(night):
    found = json.loads(run("report", night, "--json"))
    assert found.items() >= json.loads((night / "summary.json").read_text()).items()
    assert [alarm["waited_s"] for alarm in found["alarms"]] == [42, None]
    assert found["notes"] == [{"time_s": 595, "text": NOTE, "clock": "2026-03-01T22:09:55+00:00"}]
    assert [action["action"] for action in found["actions"]] == ["limit", "standby"]


def test_a_night_cut_short_in_an_apnea_shows_it(tmp_path):
    night = make_night(tmp_path / "night", QUIET, Part(40, 0), closed=False)
    text = run("report", night)
    assert "cut short" in text
    assert "Apneas     longest" in text


def test_a_derived_rate_is_marked_everywhere(tmp_path):
    nights = [make_night(tmp_path / name, QUIET, change={"breathing_derived": True}) for name in "ab"]
    run("report", nights[0], "--html", tmp_path / "page.html")
    assert "15.0/min (derived from the pulse)" in run("report", nights[0])
    assert "(derived)" in Page(tmp_path / "page.html").text
    assert "~15.0" in run("report", *nights)


def test_times_follow_the_wall_clock_across_daylight_saving(tmp_path, zone):
    zone("AAA0BBB,J60/22:05,J300")
    clock = Overview(make_night(tmp_path / "night")).clock
    assert (clock.text(240), clock.text(360)) == ("22:04:00", "23:06:00")
    assert clock.find("22:04") == 240
    assert clock.find("+0:06") == 360


def test_a_bed_gives_a_trend_in_order_of_time(tmp_path):
    for name, day in (("a", 3), ("b", 2)):
        make_night(tmp_path / "room1" / name, QUIET, started=f"2026-03-0{day}T22:00:00", closed=day == 2)
    text = run("report", "room1", "--logs", tmp_path)
    assert text.index("03-02") < text.index("03-03")
    assert "+0:02" in text and "Not a medical device." in text
    assert len(json.loads(run("report", tmp_path / "room1", "--json"))) == 2
    run("report", tmp_path / "room1", "--html", tmp_path / "trend.html")
    assert "2026-03-02 22:00" in Page(tmp_path / "trend.html").text


def test_the_page_stands_alone_and_keeps_text_as_text(tmp_path):
    night = make_night(tmp_path / "night", bed='<img src="x">', simulated=True)
    run("report", night, "--html", tmp_path / "page.html")
    page = Page(tmp_path / "page.html")
    assert "svg" in page.tags
    assert not page.tags & {"script", "img", "link"} and not page.attributes & {"src", "href"}
    for told in (NOTE, '<img src="x">', "SIMULATED", "Not a medical device.", "waited 42 s", "Longest apnea"):
        assert told in page.text


@pytest.mark.parametrize("words", [("report", "--html"), ("export", "--out")])
def test_an_output_is_private_and_never_replaced_unasked(night, tmp_path, words):
    out = tmp_path / "out"
    out.write_text("mine")
    with pytest.raises(SleepmonError, match="--overwrite"):
        run(words[0], night, words[1], out)
    assert out.read_text() == "mine"
    run(words[0], night, words[1], out, "--overwrite")
    assert out.stat().st_size > 1000 and stat.S_IMODE(out.stat().st_mode) == 0o600
    with pytest.raises(SleepmonError, match="Cannot write"):
        run(words[0], night, words[1], tmp_path / "missing" / "out")


def test_a_night_with_no_rows_yet_is_reported(night, tmp_path):
    (night / "summary.json").unlink()
    for table in night.glob("*.csv"):
        table.write_text(table.read_text().splitlines()[0] + "\n")
    assert "NOT MEASURED" in run("report", night)
    run("report", night, "--html", tmp_path / "page.html")
    with pytest.raises(SleepmonError, match="not one second"):
        run("export", night, "--out", tmp_path / "night.edf")
    assert not list(tmp_path.glob("night.edf*"))


def test_review_with_no_night_lists_them(tmp_path):
    assert "no nights" in run("review", "--logs", tmp_path)
    make_night(tmp_path / "room1" / "a", QUIET, simulated=True)
    make_night(tmp_path / "room1" / "b", QUIET, closed=False)
    (make_night(tmp_path / "room2" / "c", QUIET) / "night.json").write_text("{")
    rows = run("review", "--logs", tmp_path).splitlines()[2:5]
    assert [row.split("  ")[-1].strip() for row in rows] == ["simulated", "cut short", "cannot be read"]
    assert "room2" not in run("review", "room1", "--logs", tmp_path)
    with pytest.raises(SleepmonError, match="needs a terminal"):
        run("review", "room1/a", "--logs", tmp_path)
