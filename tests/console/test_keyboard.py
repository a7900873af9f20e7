import pytest

from sleepmon.console.keyboard import ESCAPE, KeyFilter, tolerant_decoder
from sleepmon.console.terminal import KeyParser
from tests.support.rig import FakeClock

REPLIES = {
    "colour": b"\x1b]11;rgb:1a1a/1b1b/2626\x1b\\",
    "colour, ended by a bell": b"\x1b]10;rgb:aaaa/aaaa/aaaa\x07",
    "colour in eight bits": b"\x9d11;rgb:1a1a/1b1b/2626\x9c",
    "version": b"\x1bP>|Alacritty a\x07a\x1b\\",
    "graphics": b"\x1b_Gi=31;ENOENT: bad data\x1b\\",
    "title": "\x1b]l病室 a\ra\x1b\\".encode(),
    "clipboard": b"\x1b]52;c;" + b"asln" * 1000 + b"\x1b\\",
    "attributes": b"\x1b[?64;1;2;6;9;15;16;17;18;21;22;28;29;30;31;32c",
    "status": b"\x1b[0n",
    "size": b"\x1b[8;24;80t",
    "mode": b"\x1b[?1049;2$y",
    "keyboard flags": b"\x1b[?1u",
    "cursor": b"\x1b[12;40R",
    "old mouse": b"\x1b[M a\xe9",
    "mouse": b"\x1b[<0;5;5M",
    "focus": b"\x1b[I",
}


@pytest.mark.parametrize("reply", REPLIES.values(), ids=REPLIES)
def test_a_reply_is_no_key_wherever_a_slow_link_cuts_it(reply):
    for cut in range(1, min(len(reply), 40)):
        clock, decoder = FakeClock(), tolerant_decoder()
        keys = KeyFilter(clock.now)
        typed = keys.feed(decoder.decode(b"x" + reply[:cut]))
        clock.seconds += 1
        keys.idle()
        assert typed + keys.feed(decoder.decode(reply[cut:] + b"a")) == ["x", "a"]


def test_the_end_of_a_reply_is_known_however_late_it_comes():
    clock = FakeClock()
    keys = KeyFilter(clock.now)
    keys.feed("\x1b]11;rgb:")
    clock.seconds += 60
    assert keys.feed("1a1a/1b1b/2626\x1b\\") == []


def test_a_string_that_never_ends_does_not_swallow_the_keys():
    clock, typed = FakeClock(), []
    keys = KeyFilter(clock.now)
    keys.feed("\x1b]" + "x" * 100_000)
    for _ in range(5):
        clock.seconds += 0.5
        typed += keys.feed("a")
    assert typed == ["a"]


def test_the_escape_key_comes_once():
    clock = FakeClock()
    keys = KeyFilter(clock.now)
    assert keys.feed(ESCAPE) + keys.idle() == []
    clock.seconds += 0.2
    assert keys.idle() + keys.idle() + keys.feed("a") + keys.feed("\x1ba") == [ESCAPE, "a", ESCAPE, "a"]


def test_keys_and_pastes_reach_textual():
    typed = "l\x1b[B1\r\x1bOA\x1b[5~\x1b[[A\x1b[97;1;97u\x1b病\x1b[200~a note\x1b[201~"
    assert [getattr(event, "key", None) or event.text for event in KeyParser().feed(typed)] == [
        *("l", "down", "1", "enter", "up", "pageup", "f1", "a", "escape", "病", "a note")
    ]
