import asyncio
from contextlib import asynccontextmanager

import numpy as np
import pytest

from sleepmon.console.glyphs import GLYPHS
from sleepmon.console.review import marks
from sleepmon.console.review.app import Review
from sleepmon.console.review.place import Place
from sleepmon.console.review.tracks import GUTTER, band
from sleepmon.console.review.window import Window, load_detail
from sleepmon.morning.overview import Overview
from sleepmon.night.states import STATES
from tests.support.morning import NOTE, SCRIPT, make_night
from tests.support.night import QUIET, Part, heartbeats


@pytest.fixture
def night(tmp_path, zone):
    beats = heartbeats(1620, lambda times: 60 + 0 * times)
    return make_night(tmp_path / "night", *SCRIPT, Part(840), simulated=True, beats=beats, change={"heart_rate": 60.0})


@asynccontextmanager
async def reviewing(folder, glyphs="unicode", size=(80, 24)):
    app = Review(Overview(folder, quick=True), GLYPHS[glyphs])
    async with app.run_test(size=size) as pilot:
        await until(pilot, lambda: "Reading" not in shown(app))
        yield app, pilot


async def until(pilot, happened):
    await pilot.pause()
    while not happened():
        await asyncio.sleep(0.02)
    await pilot.pause()


def shown(app):
    return "\n".join(strip.text for strip in app.screen._compositor.render_strips())


@pytest.mark.parametrize("glyphs", ["ascii", "console"])
async def test_every_part_fits_80_by_24_in_the_glyphs_given(night, glyphs):
    async with reviewing(night, glyphs) as (app, _):
        text = shown(app)
    for part in (
        *("SIMULATED", "Not a medical device", "States", "Stage estimate", "Posture", "6 min from 22:00:00"),
        *("Breathing", "Movement", "Volume 0-2x", "Breaths", "Heart", "apnea: central", "Volume by tidal time", "quit"),
    ):
        assert part in text
    assert {letter for letter in text if not letter.isascii()} <= set("" if glyphs == "ascii" else "█░▒─")


async def test_the_keys_move_about_the_night(night):
    async with reviewing(night, size=(120, 40)) as (app, pilot):
        await pilot.press("right")
        assert "6 min from 22:01:30" in shown(app)
        await pilot.press("end", "plus")
        assert "2 min from 22:23:00" in shown(app)
        await pilot.press("g", *"22:05", "enter")
        assert "2 min from 22:04:00" in shown(app)
        await pilot.press("g", *"9:00", "enter")
        assert "not a time in this night" in shown(app)
        await pilot.press("g", *"22:10", "enter", "f", "f", "down", "down")
        assert "from 22:08:55" in shown(app) and "Volume by tidal time 22:06" in shown(app)
        await pilot.press("enter")
        assert NOTE in shown(app)
        await pilot.press("escape", "h")
        assert "waited 42 s" in shown(app)
        await pilot.press("escape", "tab")
        assert "States" in shown(app) and "Volume" not in shown(app)
        await pilot.resize_terminal(30, 8)
        await pilot.press("right", "down")
        assert "Make the window" in shown(app)


async def test_a_night_cut_short_gains_the_apnea_that_was_under_way(tmp_path):
    async with reviewing(make_night(tmp_path / "night", QUIET, Part(40, 0), closed=False, alarms=())) as (app, _):
        assert "cut short" in shown(app) and "A apnea" in shown(app)


async def test_damaged_waveforms_leave_the_rest_to_be_seen(night):
    (night / "waveforms.csv").write_text("time_s,breathing\n0,what\n")
    async with reviewing(night) as (app, pilot):
        assert "waveforms.csv" in shown(app)
        await pilot.press("escape")
        assert "cannot be read" in shown(app) and "States" in shown(app)


async def test_a_night_with_no_rows_yet_opens(night):
    for table in night.glob("*.csv"):
        table.write_text(table.read_text().splitlines()[0] + "\n")
    async with reviewing(night) as (app, pilot):
        await pilot.press("down", "end", "minus")
        assert "None" in shown(app)


def test_choosing_an_event_brings_it_into_the_window(night):
    place = Place(Overview(night))
    place.zoom(-4)
    for event in place.listed:
        place.choose(1)
        assert place.event == event and place.start_s <= event.start_s < place.end_s


def test_the_noise_in_a_pause_is_drawn_flat(night):
    place = Place(Overview(night))
    window = Window(place, GLYPHS["ascii"])
    window.detail = load_detail(place.night)
    place.zoom(-4)

    def rows_used(time_s):
        place.go_to(time_s)
        return sum(any(text.strip() for text, _ in row[1:]) for row in window.draw(GUTTER + 60, 14)[1:5])

    assert rows_used(100) >= 3
    assert rows_used(156) <= 2


def test_a_band_is_blank_where_nothing_is_known():
    values = np.array([0.0, 0.5, np.nan, 9.0])
    assert band(values, values, 1, GLYPHS["ascii"]) == ["_- '"]


@pytest.mark.parametrize("glyphs", GLYPHS.values())
def test_no_two_marks_differ_by_colour_alone(glyphs):
    assert set(marks.state_marks(glyphs)) == set(STATES)
    for drawn in (marks.state_marks(glyphs), marks.EVENTS, marks.STAGES, marks.POSTURES):
        assert len({glyph for glyph, _ in drawn.values()}) == len(drawn)
