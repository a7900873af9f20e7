"""What the console's keys do, and what it says of alarms."""

import asyncio
import subprocess
import sys

import pytest
from msgspec.structs import replace
from textual import events

from sleepmon.console.bell import Bell
from sleepmon.console.plain import PlainConsole
from sleepmon.console.terminal import KeyParser, TerminalApp
from sleepmon.core.model import Alarm
from sleepmon.monitor.commands import execute_command
from sleepmon.monitor.protocol import Command, Lost
from tests.console.scenes import APNEA, BED_EXIT, ENDED, NO_SOUND, Feed, bed, console, press, text, ward

pytestmark = pytest.mark.usefixtures("zone")


class RigFeed(Feed):
    def __init__(self, rig):
        self.rig = rig

    async def send(self, bed, command):
        return execute_command(self.rig.bed, command)


async def sent(page):
    await asyncio.gather(*page.sending)
    return page.ward.feed.sent


def ack(name, alarm):
    return name, Command("ack", text=alarm.name, value=alarm.raised_s)


def banner(page):
    return text(page).splitlines()[1:4]


def read(page):
    """Let the look back read the night."""
    page.tick()
    page._review.reading.join()
    page.tick()


@pytest.fixture
def in_apnea(rig):
    rig.breathe(60)
    rig.breathe(25, depth=0)
    return rig


@pytest.mark.parametrize("keys", [(), ("enter",), ("enter", "w")], ids=["ward", "the other bed", "looking back"])
@pytest.mark.parametrize("live", [APNEA, BED_EXIT])
async def test_a_live_alarm_outranks_an_ended_one_and_is_the_one_acknowledged(keys, live):
    page = press(console(bed("room1", ENDED), bed("room2", live)), *keys)
    top, _, others = banner(page)
    assert "room2" in top and "room1 APNEA ended" in others
    assert await sent(press(page, "a")) == [ack("room2", live)]


async def test_an_ended_alarm_that_rings_is_answered_under_a_live_one_that_has_been():
    page = console(bed("room1", ENDED), bed("room2", replace(APNEA, acknowledged=True)))
    top, second, _ = banner(page)
    assert "room2  APNEA: " in top and "room1  APNEA ended" in second and "a: acknowledge" in second
    assert await sent(press(page, "a")) == [ack("room1", ENDED)]


def test_times_say_what_they_count():
    assert "no breath for 0:24" in banner(console(bed("room1", APNEA)))[0]
    assert "raised 0:09 ago" in banner(console(bed("room1", BED_EXIT)))[0]
    top, advice, _ = banner(console(bed("room1", ENDED)))
    assert "ended 0:12 ago" in top and "the pause lasted 0:32" in top and "Go to the bed" not in advice


async def test_quick_presses_answer_one_bed_however_long_they_go_on():
    page = press(console(bed("room1", APNEA), bed("room2", APNEA)), "a")
    page.ward.take(bed("room1", replace(APNEA, acknowledged=True)))
    for _ in range(10):
        page.clock.seconds += 0.4
        press(page, "a")
    assert await sent(page) == [ack("room1", APNEA)]
    page.clock.seconds += 1.5
    assert (await sent(press(page, "a")))[1:] == [ack("room2", APNEA)]


async def test_a_press_meant_for_one_alarm_does_not_answer_the_one_that_has_just_replaced_it():
    page = console(bed("room1", NO_SOUND), bed("room2"))
    text(page)
    page.clock.seconds += 5
    page.ward.take(bed("room2", APNEA))
    assert await sent(press(page, "a")) == [] and "Read the banner" in text(page)
    page.clock.seconds += 1
    assert await sent(press(page, "a")) == [ack("room2", APNEA)]


async def test_an_alarm_that_has_not_been_drawn_cannot_be_acknowledged():
    page = console(bed())
    text(page)
    page.ward.take(bed("room1", APNEA))
    page.press("a")
    assert await sent(page) == []


async def test_keys_in_one_burst_change_the_limit_that_they_name():
    page = console(bed())
    app = TerminalApp(page)
    async with app.run_test() as pilot:
        for event in [*KeyParser().feed("l\x1b[B10\rnas\x1b[200~leep\x1b[201~\r"), events.Paste("qd")]:
            app.post_message(event)
        await pilot.pause()
        assert [command for _, command in await sent(page)] == [
            Command("limit", text="breathing_rate_low", value=10),
            Command("note", text="asleep"),
        ]
        await pilot.pause()
        assert app.screen.render_line(23).text.startswith(" room1: done") and not page.finished


async def test_a_field_can_be_edited_and_a_wrong_number_changes_nothing():
    page = press(console(bed()), "n", *"tuned", "left", "left", "left", "r", "end", "x", "backspace", "enter")
    assert await sent(press(page, "s", *"ten", "enter")) == [("room1", Command("note", text="turned"))]
    assert "'ten' is not a number" in text(press(page, "s", *"ten", "enter"))


async def test_the_keys_act_and_are_logged(in_apnea, monkeypatch):
    monkeypatch.setenv("SLEEPMON_USER", "sam")
    page = console(in_apnea.bed.snapshot(whole=True), feed=RigFeed(in_apnea))
    press(page, "a", "p", "n", *"[b]asleep", "enter", "l", *"30", "up", *"60", "enter", "s", "5", "enter")
    await asyncio.gather(*press(page, "r", "escape", "y", "r", "y").sending)
    page.ward.take(in_apnea.bed.snapshot())
    assert "sam: [b]asleep" in text(page)
    assert [(action.user, action.detail) for action in in_apnea.nights[0].actions()] == [
        ("sam", detail)
        for detail in (
            *("acknowledged APNEA", "audio paused for 120 s", "note added"),
            *("apnea_s changed from 20 to 30", "tolerated_apnea_s changed from 0 to 60"),
            *("standby for 5 min", "relearning the breathing"),
        )
    ]


def test_an_apnea_has_the_length_of_its_pause_and_only_the_alarm_that_is_named_is_answered(in_apnea):
    in_apnea.breathe(7, depth=0)
    in_apnea.breathe(20)
    snapshot = in_apnea.bed.snapshot()
    (alarm,) = snapshot.alarms
    assert alarm.pause.duration_s == pytest.approx(32, abs=2.5)
    assert [(e.start_s, e.end_s) for e in snapshot.events if e.kind == "alarm"] == [(alarm.raised_s, alarm.ended_s)]
    assert in_apnea.command("ack", text="apnea", value=alarm.raised_s - 60).message == "nothing to acknowledge"
    assert in_apnea.command("ack", text="apnea", value=alarm.raised_s).message == "acknowledged APNEA"


def test_one_key_shows_the_pause_and_then_the_whole_night_under_the_banner(in_apnea):
    page = press(console(in_apnea.bed.snapshot(), bed("b2")), "w")  # This console has only the last seconds.
    assert "only what this console has received" in text(page)
    read(page)
    place = page._review.viewport
    assert (place.event.kind, place.shaded.kind) == ("alarm", "apnea")
    assert place.start_s < place.shaded.start_s == pytest.approx(60, abs=3)
    assert "from 22:00:00" in text(press(page, "home")) and "only what" not in text(page)
    page.ward.take(bed("b2", BED_EXIT))
    assert "b2 BED EXIT" in banner(page)[2]
    assert "2 beds" in text(press(page, "escape"))


def test_looking_back_needs_no_folder(tmp_path):
    page = press(console(bed("room1", ENDED, night=str(tmp_path / "gone"))), "w")
    read(page)
    assert "apnea 0:32" in text(page) and "only what this console has received" in text(page)


async def test_only_the_operator_moves_the_choice():
    page = press(console(*ward(2)), "right")
    page.ward.take(bed("room1", APNEA))
    assert [name for name, _ in await sent(press(page, "s", "enter", "tab", "p"))] == ["room2", "room1"]


def test_a_standby_shows_beside_alarms_of_other_beds():
    page = console(bed("room1", replace(NO_SOUND, acknowledged=True), standby_s=90), bed("room2", BED_EXIT))
    assert "STANDBY 1:30" in text(page) and "STANDBY 1:30" in banner(press(page, "enter"))[2]


def test_a_monitor_that_goes_quiet_is_an_alarm_and_its_numbers_and_waves_go():
    page = console(bed(mat=True))
    page.ward.feed.quiet_s, page.clock.seconds = 3, 3.5
    page.tick()
    assert "!!! MONITOR LOST" in text(page) and Bell(page.ward).due()
    assert not any(letter == "█" or "⠀" < letter <= "⣿" for letter in text(page))


@pytest.mark.parametrize(("keys", "stopped"), [(("q", "d"), None), (("q", "s"), "room1"), (("ctrl+c",) * 2, None)])
def test_quitting_asks_whether_to_detach_or_stop(keys, stopped):
    page = press(console(bed()), keys[0])
    assert "Stop monitoring room1" in text(page) and not page.finished
    assert (press(page, keys[1]).finished, page.to_stop) == (True, stopped)


def test_the_bell_keeps_the_rhythm_until_acknowledged_and_reminds_of_a_lost_bed():
    page = console()
    beds, bell = page.ward, Bell(page.ward)

    def rings(seconds):
        count = 0
        for _ in range(4 * seconds):
            page.clock.seconds += 0.25
            beds.check()
            count += bell.due()
        return count

    lost = beds.take(Lost("a1", "gone"))
    assert rings(14) == 20
    assert asyncio.run(PlainConsole(beds).execute("a")) == "a1: acknowledged on this console"
    assert (rings(119), bool(rings(3)), lost.alarms[0].name) == (0, True, "monitor_lost")


def test_a_console_that_finds_no_bed_at_all_rings():
    page = console()
    page.ward.feed.quiet_s, page.clock.seconds = 3, 4
    assert page.ward.sounding == "medium" and "NO BED IS BEING WATCHED" in text(page)


def test_stopping_a_monitor_does_not_quieten_its_alarm():
    assert console(bed("room1", Alarm("apnea", "high", "", 1), stopping=True)).ward.sounding == "high"


def test_the_monitor_never_imports_textual():
    code = "import sys, sleepmon.monitor.service, sleepmon.pipeline.analysis; sys.exit('textual' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
