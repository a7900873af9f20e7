from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from sleepmon.console.glyphs import GLYPHS
from sleepmon.console.review import marks
from sleepmon.console.review.app import Review
from sleepmon.console.review.night import read_night
from sleepmon.console.review.tracks import marks_row
from sleepmon.console.review.viewport import Viewport
from sleepmon.core.model import Event
from sleepmon.scoring.states import STATES
from tests.console import scenes
from tests.console.scenes import press, review, text
from tests.support.night import QUIET, Part, heartbeats
from tests.support.reports import NOTE, SCRIPT, make_night

LARGE = 160, 48


@pytest.fixture
def folder(tmp_path, zone):
    return make_night(tmp_path / "night", QUIET, Part(32, 0), Part(60))


def opened(folder):
    page = Review(read_night(folder, waveforms=False), partial(read_night, folder, rescore=True), GLYPHS["unicode"])
    assert "Reading the waveforms" in text(page)
    page.tick()
    page.screen.reading.join()
    page.tick()
    return page


def shaded_rows(page, role):
    return [text for line in page.frame(*LARGE) for text, own in line if own == f"{role}/shade" and text.strip()]


def test_a_stored_night_shows_every_part(tmp_path, zone):
    beats = heartbeats(1620, lambda times: 60 + 0 * times)
    page = opened(
        make_night(tmp_path / "n", *SCRIPT, Part(840), simulated=True, beats=beats, change={"heart_rate": 60.0})
    )
    for part in (
        *("SIMULATED", "Not a medical device", "States", "Posture", "Breathing", "Chest", "Abdomen", "Heart"),
        *("apnea: central", "!!! APNEA", "Volume by tidal time"),
    ):
        assert part in text(page, LARGE)
    assert "waited 42 s" in text(press(page, "h"), LARGE)
    press(page, "escape", "g", *"22:10", "enter", "f", "f", "down", "down", "enter")
    assert NOTE in text(page, LARGE)


def test_the_keys_move_about_the_night():
    page = review()
    assert "60 s from 22:16:26" in text(page)
    assert "60 s from 22:16:41" in text(press(page, "right"))
    assert "90 s from 22:58:30" in text(press(page, "end", "-"))
    assert "from 22:04:15" in text(press(page, "g", *"22:05", "enter"))
    assert "not a time in this night" in text(press(page, "g", *"9:00", "enter"))
    assert "Volume 0-2x" in text(press(page, "escape", *"---", "tab")) and "Night" not in text(page)
    assert press(page, "q").finished


def test_choosing_an_event_zooms_to_it():
    place = Viewport(scenes.night())
    place.zoom(9)
    for event in place.listed:
        place.choose(1)
        assert place.event == event and place.start_s <= event.start_s < place.end_s and place.span_s <= 90
        assert event.end_s < place.end_s or event.kind in ("posture", "alarm")


def test_an_apnea_and_its_alarm_shade_the_pause_on_the_raw_channels():
    for page in (review(), press(review(), "down")):
        assert page.screen.viewport.shaded.duration_s == 32
        assert len(shaded_rows(page, "effort")) >= 4  # Chest and abdomen each go on moving across rows.
        assert len(set(max(shaded_rows(page, "breathing"), key=len)[1:-1])) == 1  # The noise in the pause is flat.


def test_rows_go_to_what_varies():
    whole = scenes.night()
    steady = replace(whole, marks=whole.marks[:2], stages=whole.stages[:1], rates=whole.rates[1:])
    shown = text(review(steady), LARGE)
    assert not any(name in shown for name in ("Posture", "Stages", "Movement")) and shown.count("│Heart") == 1
    assert "Movement" in text(press(review(), "g", *"22:30", "enter", "tab"), LARGE)


def test_a_wave_with_no_usual_breath_says_that_it_has_its_own_scale():
    assert "own scale" in text(review(replace(scenes.night(), breath_size=np.full(3600, np.nan))))


def test_a_newer_reading_keeps_the_choice():
    place, longer = Viewport(scenes.night(3000)), replace(scenes.night(), growing=True)
    place.find("apnea", 1000)
    place.follow(longer)
    assert place.event.start_s == 1000
    place = Viewport(scenes.night(3000))
    place.scroll(1e9)
    place.follow(longer)
    assert place.end_s == 3600


def test_a_night_cut_short_gains_the_apnea_that_was_under_way(tmp_path):
    shown = text(opened(make_night(tmp_path / "night", QUIET, Part(40, 0), closed=False, alarms=())))
    assert "cut short" in shown and "Apnea" in shown


def test_damaged_waveforms_leave_the_rest_to_be_seen(folder):
    (folder / "waveforms.csv").write_text("time_s,breathing\n0,what\n")
    page = opened(folder)
    assert "waveforms.csv" in text(page, LARGE)
    assert "cannot be read" in text(press(page, "escape")) and "Apnea" in text(page, LARGE)


def test_a_night_with_no_rows_yet_opens(folder):
    for table in folder.glob("*.csv"):
        table.write_text(table.read_text().splitlines()[0] + "\n")
    assert "None" in text(press(opened(folder), "down", "end", "-"))


@pytest.mark.parametrize("glyphs", GLYPHS.values())
def test_no_two_marks_differ_by_colour_alone(glyphs):
    assert set(marks.state_marks(glyphs)) == set(STATES)
    for drawn in (marks.state_marks(glyphs), marks.EVENTS, marks.STAGES, marks.POSTURES):
        assert len({glyph for glyph, _ in drawn.values()}) == len(drawn)


def test_a_long_event_among_others_has_its_letter_once():
    events = [Event(2, 6, "apnea"), Event(6, 2, "alarm", "!!! APNEA")]
    row = marks_row(events, {"apnea": "A", "alarm": "!"}, np.arange(11.0), "-")
    assert "".join(letters for letters, _ in row) == "  A---!-  "
