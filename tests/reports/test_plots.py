import re
from xml.etree import ElementTree

import numpy as np
import pytest

from sleepmon.cli.plot import command
from sleepmon.core.errors import SleepmonError
from sleepmon.core.model import Event
from sleepmon.reports import render
from sleepmon.reports.chart import Chart, Dots, Shape, round_ticks
from sleepmon.reports.overview import Overview
from sleepmon.reports.time_range import find_time_range
from sleepmon.reports.tracks import BLUE, GREEN, SHADES, night_chart
from tests.support.reports import make_night

NAME = "<b>$x$ & co"


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logs")
    make_night(folder / "room1" / "2026-03-01T220000Z", bed=NAME, simulated=True, live=False)
    return folder


@pytest.fixture(scope="module")
def shown(logs):
    return Overview(logs / "room1" / "2026-03-01T220000Z")


def plot(logs, out, *words):
    command.main(["room1", "--logs", str(logs), "--out", str(out), *words], standalone_mode=False)
    return out


def pieces(chart, colour):
    shapes = (shape for shape in chart.shapes if isinstance(shape, Shape) and colour in (shape.fill, shape.stroke))
    return [piece for shape in shapes for piece in shape.pieces]


def test_svg_needs_no_matplotlib_and_keeps_text_as_text(logs, tmp_path, monkeypatch):
    monkeypatch.setattr(render, "find_spec", lambda name: None)
    svg = ElementTree.parse(plot(logs, tmp_path / "a.svg", "--width", "85")).getroot()
    assert (svg.tag, svg.get("width")) == ("{http://www.w3.org/2000/svg}svg", "85.0mm")
    text = " ".join(svg.itertext())
    for told in (NAME, "SIMULATED", "Breathing rate (/min)", "Time of day", "apnea"):
        assert told in text
    with pytest.raises(SleepmonError, match=r"sleepmon\[plot\]"):
        plot(logs, tmp_path / "a.png")


def test_png_is_at_300_dpi_and_pdf_has_real_fonts(logs, tmp_path):
    pytest.importorskip("matplotlib")
    words = "--event", "apnea", "--tracks", "breathing"
    png, pdf = (plot(logs, tmp_path / name, *words).read_bytes() for name in ("a.png", "a.PDF"))
    assert png[1:4] == b"PNG" and int.from_bytes(png[16:20]) == pytest.approx(180 / 25.4 * 300, abs=1)
    assert pdf.startswith(b"%PDF") and b"/FontFile2" in pdf and b"/Type3" not in pdf


def test_each_breath_is_marked_on_its_peak_and_the_apnea_is_shaded(shown):
    chart = night_chart(shown, 100, 200, ["breathing"])
    [wave], [shade] = pieces(chart, GREEN), pieces(chart, SHADES["apnea"])[1:]
    marks = [shape for shape in chart.shapes if isinstance(shape, Dots)][-1].centres
    assert marks[:, 0] == pytest.approx(chart.x([b.time_s for b in shown.stored.breaths() if 100 <= b.time_s <= 200]))
    assert np.all(marks[:, 1] < np.percentile(wave[:, 1], 15))
    [apnea] = shown.of_kind("apnea")
    assert shade[:2, 0] == pytest.approx(chart.x([apnea.start_s, apnea.end_s]))


def test_a_pause_is_flat_even_when_it_is_all_that_is_shown(shown):
    [wave] = pieces(night_chart(shown, 145, 168, ["breathing"]), GREEN)
    assert np.ptp(wave[:, 1]) < 8


def test_a_gap_is_never_bridged(shown):
    chart = night_chart(shown, 400, 500, ["breathing"])
    before, after = pieces(chart, GREEN)
    assert (before[-1, 0], after[0, 0]) == pytest.approx(chart.x([440, 460]), abs=1)


def test_the_hypnogram_steps_down_from_wake_and_breaks_where_no_stage_is_known(shown, monkeypatch):
    monkeypatch.setattr(shown, "stages", [Event(0, 60, "wake"), Event(60, 90, "deep"), Event(300, 30, "rem")])
    chart = night_chart(shown, 0, 600, ["stage"])
    rows = {label.text: label.y - 3.6 for label in chart.labels if label.anchor == "end"}
    first, second = pieces(chart, BLUE)
    assert list(rows) == ["wake", "REM", "light", "deep"]
    assert [*first[:, 1], *second[:, 1]] == pytest.approx(np.repeat([rows["wake"], rows["deep"], rows["REM"]], 2))


def test_a_stretch_is_chosen_by_seconds_clock_or_event(shown):
    [apnea] = shown.of_kind("apnea")
    assert find_time_range(shown, None, None, None) == find_time_range(shown, "0", "9999", None) == (0, 780)
    assert find_time_range(shown, "22:01", "+0:02:30", None) == (60, 150)
    for event in ("apnea", "apnea:1", str(shown.events.index(apnea) + 1)):
        assert find_time_range(shown, None, None, event) == (apnea.start_s - 60, apnea.end_s + 60)


@pytest.mark.parametrize(
    ("name", "words", "cause"),
    [
        ("a.jpg", (), ".svg, .png or .pdf"),
        ("a.svg", ("--from", "soon"), "not a time in this night"),
        ("a.svg", ("--from", "200", "--to", "100"), "less than 2 s"),
        ("a.svg", ("--event", "apnea:2"), "from 1 to 1"),
        ("a.svg", ("--event", "sneeze"), "It has absent, apnea"),
        ("a.svg", ("--tracks", "stages"), "Did you mean stage"),
        ("a.svg", ("--tracks", "breathing", "--from", "442", "--to", "458"), "nothing to draw"),
    ],
)
def test_what_cannot_be_drawn_is_refused_and_leaves_no_file(logs, tmp_path, name, words, cause):
    with pytest.raises(SleepmonError, match=re.escape(cause)):
        plot(logs, tmp_path / name, *words)
    assert not any(tmp_path.iterdir())


def test_ticks_are_round_and_a_lone_value_shows():
    assert [words for _, words in round_ticks(-0.31, 0.61, 5)] == ["−0.2", "0", "0.2", "0.4", "0.6"]
    chart = Chart("")
    with chart.axis(0, 2, [], ""):
        chart.track("", "", 50, (0, 1), [])
        chart.line([0, 1, 2], [np.nan, 0.5, np.nan], BLUE)
    assert np.ptp(pieces(chart, BLUE)[0][:, 0]) > 0
