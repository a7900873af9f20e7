"""How the screens look. After a change that is meant, `SLEEPMON_SNAPSHOTS=write pytest tests/console` stores them."""

import math
import os
from pathlib import Path

import pytest
from msgspec.structs import replace
from rich.cells import cell_len

from sleepmon.console.digits import large_digits
from sleepmon.console.glyphs import GLYPHS, choose_glyphs
from sleepmon.console.lanes import lanes_of
from sleepmon.console.palette import HEAT, style
from sleepmon.console.plots import trace, wave
from sleepmon.console.series import Series
from sleepmon.core.model import Alarm, Vitals
from sleepmon.core.phrases import alarm_line
from sleepmon.monitor.protocol import Wave
from tests.console.scenes import APNEA, ENDED, NOW_S, bed, console, press, review, text, ward

pytestmark = pytest.mark.usefixtures("zone")
SMALL, LARGE = (80, 24), (160, 48)
SCREENS = {
    "bed": lambda **looks: console(bed(mat=True), **looks),
    "apnea": lambda **looks: console(bed("room1", APNEA), **looks),
    "ward": lambda **looks: console(*ward(6), **looks),
    "full-ward": lambda **looks: console(*ward(24), **looks),
    "look-back": lambda **looks: press(console(bed("room1", ENDED), **looks), "w"),
    "review": review,
    "limits": lambda **looks: press(console(bed(mat=True), **looks), "l", "down", "8"),
    "help": lambda **looks: press(console(bed(), **looks), "?"),
}
STORED = [
    *((name, SMALL, "unicode") for name in SCREENS),
    *((name, LARGE, "unicode") for name in ("bed", "ward", "review")),
    *(("bed", SMALL, glyphs) for glyphs in ("console", "ascii")),
]


@pytest.mark.parametrize(("name", "size", "glyphs"), STORED)
def test_a_screen_is_as_it_was_stored(name, size, glyphs):
    path = Path(__file__).with_name("snapshots") / f"{name}-{size[0]}x{size[1]}-{glyphs}.txt"
    shown = "".join(f"{row.rstrip()}\n" for row in text(SCREENS[name](glyphs=glyphs), size).splitlines())
    if os.environ.get("SLEEPMON_SNAPSHOTS") == "write":
        path.write_text(shown, "utf-8")
    assert shown == path.read_text("utf-8")


@pytest.mark.parametrize("name", SCREENS)
@pytest.mark.parametrize(("glyphs", "encoding"), [("ascii", "ascii"), ("console", "cp437"), ("unicode", "utf-8")])
def test_a_screen_fills_any_window_with_only_what_the_terminal_can_show(name, glyphs, encoding):
    page = SCREENS[name](glyphs=glyphs)
    for width, height in ((1, 1), (40, 10), (60, 20), (61, 47), (97, 33), (201, 21)):
        lines = page.frame(width, height)
        rows = ["".join(text for text, _ in line) for line in lines]
        assert [cell_len(row) for row in rows] == [width] * height
        assert "".join(rows).encode(encoding) and (glyphs == "unicode" or not {*"▀▄■"} & {*"".join(rows)})
        assert all(style(role, False, page.many_colours) is not None for line in lines for _, role in line)


@pytest.mark.parametrize("glyphs", ["ascii", "unicode"])
def test_a_name_is_only_text_and_wide_letters_keep_the_columns(glyphs):
    page = console(*(bed(f"病室[b]\x1b[2J\u200b{n}", APNEA) for n in range(4)), glyphs=glyphs)
    for key in ("right", "enter", "n", "病"):
        shown = text(press(page, key))
        assert {cell_len(row) for row in shown.splitlines()} == {80}
        assert "[b]" in shown and "\x1b" not in shown and shown.isascii() == (glyphs == "ascii")


def test_a_small_window_says_so_and_still_shows_the_alarm():
    assert all(words in text(console(bed("room1", APNEA)), (40, 10)) for words in ("too small", "!!! APNEA"))


def test_an_apnea_is_one_flat_line():
    red = [text for line in console(bed("room1", APNEA)).frame(*SMALL)[5:15] for text, role in line if role == "bad"]
    (flat,) = [row for row in red if row[3:].strip()]
    assert len(flat) > 30 and len(set(flat[3:])) == 1


def test_the_flat_line_of_a_past_turn_is_not_in_the_colour_of_breathing(rig):
    rig.breathe(40)
    rig.breathe(4, depth=30, rate=50)
    rig.breathe(30)
    snapshot = rig.bed.snapshot(whole=True)
    assert snapshot.vitals.state == "breathing"
    row = lanes_of(console(snapshot).bed, GLYPHS["unicode"])[0].wave(120, 6)[0]
    roles = [role for letters, role in row for _ in letters]
    assert (roles[20], roles[59], roles[-1]) == ("breathing", "movement", "breathing")
    unscaled = replace(snapshot, vitals=Vitals(snapshot.vitals.time_s, "searching"))
    rows = lanes_of(console(unscaled).bed, GLYPHS["unicode"])[0].wave(120, 6)
    assert {role for row in rows for _, role in row} == {"faint"}


@pytest.mark.parametrize("others", [0, 3])
def test_the_cause_of_a_lost_signal_stands_in_place_of_the_wave(others):
    lost = Alarm("signal_lost", "medium", "the cable is out", NOW_S - 9)
    blind = bed("bed", lost, vitals=Vitals(NOW_S, "no_signal"), mat=True)
    assert "".join(text(console(blind, *ward(others)), LARGE).splitlines()[4:]).count("the cable is out") == 1


def test_a_bed_gives_no_room_to_what_it_does_not_measure():
    assert "heart" not in text(press(console(bed()), "l"), LARGE).lower()
    assert "HR" not in text(console(bed("a"), bed("b")), LARGE)
    pulse_only = Vitals(NOW_S, "searching", 14, 66, breathing_derived=True)
    shown = text(console(bed(mat=True, watches=("heart",), vitals=pulse_only, views=())))
    assert shown.index("HEART /min") < shown.index("derived from the pulse") and "6-30" not in shown


def test_millilitres_are_shown_where_they_are_known():
    assert "480 mL" in text(console(bed(breath_ml=480)))


def test_tiles_keep_their_places_through_an_alarm():
    def places(page):
        shown = text(page)
        return [shown.index(f"room{n} ", 4 * 81) for n in range(2, 13)]

    assert places(console(*ward(12))) == places(console(*(replace(each, alarms=()) for each in ward(12)[::-1])))


@pytest.mark.parametrize(("count", "size"), [(24, SMALL), (64, (160, 30))])
def test_a_full_ward_shows_every_bed_and_one_more_makes_a_page(count, size):
    shown = text(console(*ward(count)), size)
    assert all(f"room{n} " in shown for n in range(1, count + 1))
    page = console(*ward(count + 1))
    page.frame(*size)
    page.press("end")
    assert f">room{count + 1}" in text(page, size) and "room3  APNEA" in text(page, size)


@pytest.mark.parametrize("many_colours", [True, False])
def test_at_night_a_healthy_bed_has_no_colour_of_an_alarm(many_colours):
    page = console(bed(mat=True, events=()), night=True)
    page.many_colours = many_colours
    for role in {role for line in page.frame(*LARGE) for _, role in line}:
        red, green, blue = style(role, True, many_colours).color.get_truecolor()
        assert red <= blue or 2 * red <= green, role


def test_more_pressure_is_lighter_and_the_heavier_half_stands_out_on_black():
    colours = [style(f"heat{n}", False, True).color.get_truecolor() for n in range(len(HEAT))]
    lights = [0.3 * red + 0.59 * green + 0.11 * blue for red, green, blue in colours]
    assert lights[1:] == sorted(lights[1:]) and lights[len(HEAT) // 2] > 100


def test_a_number_keeps_its_size_and_a_rate_over_100_is_still_large():
    assert {len(large_digits(rate, 13, 5, GLYPHS["unicode"])) for rate in ("11", "15", "88")} == {5}
    assert len(large_digits("128", 13, 5, GLYPHS["unicode"])) >= 3


def test_a_line_is_unbroken_but_for_gaps():
    assert trace([0, 0, 1, 1, float("nan"), 0], 0, 1, 4, GLYPHS["console"]) == ["  ┌─  ", "  │   ", "  │   ", "──┘  ─"]


def test_breaths_on_both_sides_of_a_huge_shift_are_not_drawn_flat():
    breaths = [math.sin(n / 3) / 2 for n in range(80)]
    rows = wave([*(50 + value for value in breaths), *breaths], 36, 1, 6, GLYPHS["unicode"])
    assert all(sum(bool(row[start : start + 25].strip()) for row in rows) >= 3 for start in (2, 52))


def test_waves_join_up_across_overlaps_and_gaps():
    series = Series(Wave(2, 1, [0, 1, 2]))
    series.extend(Wave(3, 1, [2, 3]))
    series.extend(Wave(6, 1, [5, 6]))
    assert str(series.latest(8, 8)) == "[nan, 0.0, 1.0, 2.0, 3.0, nan, 5.0, 6.0]"


@pytest.mark.parametrize(
    ("environment", "name"),
    [
        ({"LANG": "ja_JP.UTF-8"}, "unicode"),
        ({"LANG": "C.utf8", "TERM": "linux"}, "console"),
        ({"LC_ALL": "C", "LANG": "C.UTF-8"}, "ascii"),
    ],
)
def test_glyphs_suit_the_terminal(environment, name):
    assert choose_glyphs(None, environment).name == name


def test_in_plain_text_an_apnea_that_has_ended_does_not_say_that_breathing_has_stopped():
    assert alarm_line(ENDED) == "!!! APNEA (ended, not acknowledged): the pause lasted 0:32"
