"""The console, on live beds with fake clocks."""

import asyncio
import subprocess
import sys
from contextlib import asynccontextmanager

import pytest
from msgspec.structs import replace
from rich.cells import cell_len

from sleepmon.console.app import Console
from sleepmon.console.bell import Bell
from sleepmon.console.glyphs import GLYPHS, choose_glyphs
from sleepmon.console.plain import PlainConsole
from sleepmon.console.plots import large_digits
from sleepmon.console.ward import Ward
from sleepmon.model import Alarm
from sleepmon.monitor.commands import obey
from sleepmon.monitor.protocol import Lost
from tests.support.rig import FakeClock


class RigFeed:
    quiet_s, problem = 3.0, ""

    def __init__(self, rig):
        self.rig, self.sent = rig, []

    async def updates(self):
        yield await asyncio.Future()

    async def send(self, bed, command):
        self.sent.append((bed, command.do))
        return obey(self.rig.bed, command)


def ward_of(rig, *snapshots):
    ward = Ward(RigFeed(rig), clock=rig.clock.now)
    for snapshot in snapshots or [rig.bed.snapshot(whole=True)]:
        ward.take(snapshot)
    return ward


@asynccontextmanager
async def opened(ward, size=(80, 24), glyphs="unicode"):
    app = Console(ward, GLYPHS[glyphs])
    async with app.run_test(size=size) as pilot:
        await pilot.pause()
        yield pilot


async def screen(pilot):
    pilot.app.tick()
    pilot.app.redraw()
    await pilot.pause()
    return "\n".join(strip.text for strip in pilot.app.screen._compositor.render_strips())


def shows(text, digits):
    return all(row.strip() in text for row in large_digits(digits, 24, 5, GLYPHS["unicode"]))


@pytest.fixture
def breathing(rig):
    rig.breathe(60)
    return rig


@pytest.fixture
def in_apnea(breathing):
    breathing.breathe(25, depth=0)
    return breathing


async def test_the_rate_is_large_and_the_screen_says_what_this_is_not(breathing):
    async with opened(ward_of(breathing)) as pilot:
        text = await screen(pilot)
    assert shows(text, "15")
    assert all(words in text for words in ("a1", "SIMULATED", "Not a medical device", "No alarms", "q quit"))


async def test_an_apnea_has_a_banner_no_rate_and_a_flat_wave(in_apnea):
    async with opened(ward_of(in_apnea)) as pilot:
        text = await screen(pilot)
        wave = [line[0][0] for line in pilot.app.screen.query_one("#breathing").lines[1:]]
    assert "!!! APNEA" in text
    assert shows(text, "--")
    heights = {sum(GLYPHS["unicode"].bars.index(row[x]) for row in wave) for x in range(len(wave[0]))}
    assert max(heights) - min(heights) <= 1


async def test_a_monitor_that_goes_quiet_is_an_alarm_and_its_numbers_go(breathing):
    ward = ward_of(breathing)
    async with opened(ward) as pilot:
        breathing.clock.seconds += 3.5
        text = await screen(pilot)
    assert "!!! MONITOR LOST" in text
    assert not shows(text, "15")
    assert Bell(ward).due()


async def test_the_keys_act_and_are_logged(in_apnea, monkeypatch):
    monkeypatch.setenv("SLEEPMON_USER", "sam")
    async with opened(ward_of(in_apnea)) as pilot:
        await pilot.press("a", "p", "n", *"[b]asleep", "enter", "l", "3", "0", "enter", "s", "5", "enter")
        await pilot.pause()
        pilot.app.ward.take(in_apnea.bed.snapshot())
        assert "sam: [b]asleep" in await screen(pilot)
    assert [(action.user, action.detail) for action in in_apnea.nights[0].actions()] == [
        ("sam", detail)
        for detail in (
            "acknowledged APNEA",
            "audio paused for 120 s",
            "note added",
            "apnea_s changed from 20 to 30",
            "standby for 5 min",
        )
    ]


async def test_relearning_takes_a_confirmation(in_apnea):
    async with opened(ward_of(in_apnea)) as pilot:
        await pilot.press("r", "escape", "y", "r", "y")
        await pilot.pause()
    assert [action.action for action in in_apnea.nights[0].actions()] == ["relearn"]


@pytest.mark.parametrize(("key", "stopped"), [("d", None), ("s", "a1")])
async def test_quitting_asks_whether_to_detach_or_stop(breathing, key, stopped):
    async with opened(ward_of(breathing)) as pilot:
        await pilot.press("q")
        assert "Stop monitoring a1" in await screen(pilot)
        await pilot.press(key)
    assert (pilot.app.return_code, pilot.app.return_value) == (0, stopped)


@pytest.mark.parametrize(("count", "size"), [(16, (80, 24)), (64, (180, 50))])
async def test_the_ward_shows_every_bed_with_alarms_first_and_the_keys_go_to_the_alarm(breathing, count, size):
    calm = breathing.bed.snapshot(whole=True)
    breathing.breathe(25, depth=0)
    beds = [replace(calm, bed=f"病室{n}") for n in range(1, count)]
    ward = ward_of(breathing, *beds, replace(breathing.bed.snapshot(), bed="zeta"))
    async with opened(ward, size) as pilot:
        text = await screen(pilot)
        assert all(f"{bed.bed} " in text for bed in beds)
        assert text.splitlines()[4].startswith(">zeta")
        assert {cell_len(line) for line in text.splitlines()} == {size[0]}
        await pilot.press("a", "right", "enter")
        text = await screen(pilot)
        assert all(words in text for words in ("病室1  SIMULATED", "BREATHING /min"))
        assert "zeta APNEA" in text
    assert ward.feed.sent == [("zeta", "ack")]


@pytest.mark.parametrize(("glyphs", "encoding"), [("ascii", "ascii"), ("console", "cp437")])
async def test_plain_terminals_get_only_what_they_can_show(breathing, glyphs, encoding):
    name = "病室\x1b[2J" if glyphs == "ascii" else "a1"
    async with opened(
        ward_of(breathing, replace(breathing.bed.snapshot(whole=True), bed=name)), glyphs=glyphs
    ) as pilot:
        for keys in ((), ("l",), ("escape", "question_mark")):
            await pilot.press(*keys)
            text = await screen(pilot)
            assert text.encode(encoding)
            assert not {*"\x1b▀▄"} & {*text}


async def test_a_small_window_says_so_and_still_shows_the_alarm(in_apnea):
    async with opened(ward_of(in_apnea), (40, 10)) as pilot:
        text = await screen(pilot)
    assert "too small" in text
    assert "APNEA" in text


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


def test_the_bell_keeps_the_rhythm_until_acknowledged_and_reminds_of_a_lost_bed(rig):
    clock = FakeClock()
    ward = Ward(RigFeed(rig), clock=clock.now)
    bell = Bell(ward)

    def rings(seconds):
        count = 0
        for _ in range(4 * seconds):
            clock.seconds += 0.25
            ward.check()
            count += bell.due()
        return count

    bed = ward.take(Lost("a1", "gone"))
    assert rings(14) == 20
    assert asyncio.run(PlainConsole(ward).obey("a")) == "a1: acknowledged on this console"
    assert (rings(119), bool(rings(3)), bed.alarms[0].name) == (0, True, "monitor_lost")


def test_a_console_that_finds_no_bed_at_all_rings(rig):
    ward = Ward(RigFeed(rig), clock=rig.clock.now)
    rig.clock.seconds += 4
    assert ward.sounding == "medium"


def test_waves_from_overlapping_snapshots_join_up(breathing):
    ward = ward_of(breathing)
    for _ in range(9):
        breathing.breathe(0.5, step_s=0.5)
        ward.take(breathing.bed.snapshot())
    assert ward.beds["a1"].waves == breathing.bed.snapshot(whole=True).waves


def test_the_monitor_never_imports_textual():
    code = "import sys, sleepmon.monitor.service, sleepmon.monitor.analysis; sys.exit('textual' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


async def test_an_acknowledged_alarm_hides_neither_a_ringing_one_nor_a_standby(in_apnea):
    in_apnea.command("ack")
    answered = in_apnea.bed.snapshot()
    ringing = replace(answered, bed="b2", alarms=(Alarm("bed_exit", "medium", "", 1),), sounding="medium")
    resting = replace(
        answered, bed="c3", alarms=(Alarm("sound_failed", "low", "", 1, acknowledged=True),), standby_s=90
    )
    ward = ward_of(in_apnea, answered, ringing, resting)
    async with opened(ward) as pilot:
        text = await screen(pilot)
        assert ("b2  BED EXIT" in text.splitlines()[1], "STANDBY 1:30" in text) == (True, True)
        await pilot.press("a", "right", "enter")
        assert "STANDBY 1:30" in await screen(pilot)
    assert ward.feed.sent == [("b2", "ack")]


def test_stopping_a_monitor_does_not_quieten_its_alarm(in_apnea):
    assert ward_of(in_apnea, in_apnea.bed.snapshot(stopping=True)).sounding == "high"
