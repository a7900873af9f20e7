import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sleepmon.core.samples import Intake, Rows
from sleepmon.simulate.wire import encode
from sleepmon.sources.framings import build_decoder
from sleepmon.sources.settings import SourceSettings
from sleepmon.sources.values import inverted
from tests.support.sources import BELTS, FG_UNIT, FRAMINGS, MAT

each_framing = pytest.mark.parametrize("source", FRAMINGS.values(), ids=FRAMINGS)
seeded = settings(max_examples=25, derandomize=True, database=None, deadline=None)


def frames(count, cells=12, seed=0):
    rng = np.random.default_rng(seed)
    values = rng.integers(0, 255, (count, cells)) * (rng.random((count, cells)) < 0.6)
    return Rows(np.arange(count) / 20, values.astype(float))


def decode(source, *pieces, intake=MAT):
    decoder = build_decoder(source, intake)
    packets = [packet for piece in pieces for packet in decoder.feed(piece)]
    return [inverted(np.array(packet.values), source).tolist() for packet in packets], decoder


@each_framing
def test_what_is_encoded_is_decoded_but_for_one_frame_to_find_the_step(source):
    sent = frames(20).values.tolist()
    assert decode(source, encode(frames(20), source))[0] in (sent, sent[1:], sent[:-1])


@pytest.mark.parametrize(
    ("source", "frame", "values"),
    [
        (SourceSettings(), b"1, 2\t3 4.5\r\n", [1, 2, 3, 4.5]),
        (SourceSettings(), b"1;2;3;4;\r", [1, 2, 3, 4]),
        (SourceSettings(ignore_fields=(1,), clock_field=-1), b"mat,1,2,3,4,999\n", [1, 2, 3, 4]),
        (FRAMINGS["rows"], b"1\t2\r\n3\t4\r\n\r\n", [1, 2, 3, 4]),
        (FRAMINGS["trailer"], b"\x01\x02\x03\x04\xaa\x55\x03\x99", [1, 2, 3, 4]),
        (FRAMINGS["zero-runs"], b"\x07\x00\x02\xfe\xff", [7, 0, 0, 254]),
        (FRAMINGS["sensing-tex"], b"H\x00\nM\x02\x00\xff\x0f\xfe\x0f\nM\x02\x01\xff\x0e\x00\x00\n", [0, 1, 256, 4095]),
        # The published check values of CRC-16/XMODEM and CRC-16/AUG-CCITT.
        (SourceSettings(framing="checksummed", marker="7E"), b"~\x00\x09123456789\x31\xc3", [*b"123456789"]),
        (
            SourceSettings(framing="checksummed", marker="7E", length_type="u16le", crc_start=0x1D0F),
            b"~\x09\x00123456789\xe5\xcc",
            [*b"123456789"],
        ),
    ],
)
def test_frames_written_out_by_hand_are_decoded(source, frame, values):
    assert decode(source, frame * 3, intake=Intake("cells", cells=len(values)))[0][-2:] == [values] * 2


@each_framing
@seeded
@given(rubbish=st.binary(max_size=60), cuts=st.lists(st.integers(0, 600), max_size=30))
def test_any_split_of_the_bytes_gives_the_same_frames(source, rubbish, cuts):
    data = encode(frames(4), source) + rubbish + encode(frames(6, seed=1), source)
    pieces = [data[start:end] for start, end in pairwise([0, *sorted(cuts), None])]
    bytewise = [data[at : at + 1] for at in range(len(data))]
    assert decode(source, *pieces)[0] == decode(source, *bytewise)[0] == decode(source, data)[0]


@each_framing
@seeded
@given(rubbish=st.binary(max_size=200), start=st.integers(0, 80), lost=st.integers(0, 80))
def test_good_frames_return_after_any_corruption(source, rubbish, start, lost):
    before, after = encode(frames(5), source), frames(10, seed=1)
    decoded, _ = decode(source, before[:start], rubbish, before[start + lost :], encode(after, source))
    assert decoded[-7:] in (after.values[-7:].tolist(), after.values[-8:-1].tolist())


@each_framing
def test_a_frame_that_lost_bytes_is_dropped_and_counted(source):
    sent = frames(10)
    parts = [encode(Rows(sent.times[n : n + 1], sent.values[n : n + 1]), source) for n in range(10)]
    clean, baseline = decode(source, *parts)
    parts[5] = parts[5][:4] + parts[5][len(parts[5]) // 2 + 3 :]
    decoded, decoder = decode(source, *parts)
    assert decoded == [frame for frame in clean if frame != sent.values[5].tolist()]
    assert decoder.dropped == baseline.dropped + 1


@pytest.mark.parametrize("name", ["trailer", "overlapping trailer"])
def test_a_marker_inside_the_data_does_not_cut_the_frame(name):
    source, sent = FRAMINGS[name], frames(12)
    marker = [*bytes.fromhex(source.marker)]
    sent.values[::2, 3:7], sent.values[1::2, -3:] = marker, marker[:3]
    assert decode(source, encode(sent, source)[2:])[0][-10:] == sent.values[-10:].tolist()


@each_framing
@pytest.mark.parametrize("cells", [6, 20])
def test_a_wrong_cell_count_says_what_arrived_and_what_was_expected(source, cells):
    decoded, decoder = decode(source, encode(frames(10, cells), source))
    assert not decoded
    assert f"of {cells * (2 if source.value_type != 'u8' else 1)} " in decoder.last_error
    assert "12" in decoder.last_error


def test_a_corrupt_column_count_does_not_hold_back_the_frames_behind_it():
    source = FRAMINGS["sensing-tex"]
    assert len(decode(source, b"H\x00\nM\xee\x0f" + encode(frames(4), source))[0]) == 3


def test_a_wrong_checksum_setting_is_told_from_a_wrong_size():
    other = SourceSettings(framing="checksummed", marker="7E", value_type="u16be")
    assert "checksum" in decode(other, encode(frames(5), FRAMINGS["checksummed"]))[1].last_error


@each_framing
def test_memory_is_bounded_while_no_frame_ever_ends(source):
    decoder = build_decoder(source, MAT)
    decoder.feed(encode(frames(2), source))
    tracemalloc.start()
    for _ in range(60):
        assert not decoder.feed(b"7" * 60_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_500_000


def test_a_number_glued_to_a_banner_is_not_a_sample():
    assert decode(SourceSettings(), b"\xfe\x80boot v1.2\r\n12512\r\n513\r\n514\r\n", intake=BELTS)[0] == [[513], [514]]


def test_a_line_may_have_fewer_numbers_than_channels_but_one_odd_line_is_dropped():
    assert decode(SourceSettings(), b"1,2\n3,4\n5\n6,7\n", intake=BELTS)[0] == [[3, 4], [6, 7]]


def test_an_fg_record_gives_q1_and_q2():
    assert decode(SourceSettings(), b"17,23:59:58,-4.5,20,still,-1,-1,15\n" * 2, intake=FG_UNIT)[0] == [[-4.5, 20]]


@pytest.mark.parametrize(
    ("line", "settings", "values", "names"),
    [
        (b"chest:1.5,abdomen:-2", {}, [1.5, -2], ("chest", "abdomen")),
        (b"t: 1200 Abdo: -2 temp: nan Thorax: 1.5", {}, [1.5, -2], ("chest", "abdomen")),
        (b"Flow (L/s) = 0.25\tstate=ok", {}, [0.25], ("flow",)),
        (b'{"ms": 1200, "abdomen": 2e3}', {}, [2000], ("abdomen",)),
        (b">chest:7", {}, [7], ("chest",)),
        (b"A0:5,A1:6", {}, [5, 6], ()),
        (b"A0:5,A1:6", {"channels": {"chest": "A1"}}, [6], ("chest",)),
        (b"Sensor value = 3.5 kg", {}, [3.5], ()),
        (b"(1.5, -2)", {}, [1.5, -2], ()),
        (b"[1.5] | [-2]", {}, [1.5, -2], ()),
        (b"23:59:58.120 -> 512", {}, [512], ()),
        (b"2026-03-01T23:59:58+01:00,chest:512", {}, [512], ("chest",)),
        (b"(1200, 512)", {"clock_field": 1}, [512], ()),
        (b"Value: 512", {"ignore_fields": (1,)}, [512], ()),
    ],
)
def test_lines_as_sketches_print_them(line, settings, values, names):
    (packet,) = build_decoder(SourceSettings(**settings), BELTS).feed((line + b"\r\n") * 2)
    assert (packet.values, packet.names) == (values, names)


def test_a_mat_may_print_a_list():
    assert decode(SourceSettings(), b"[[1, 2], [3, 4]]\n" * 2, intake=Intake("cells", cells=4))[0] == [[1, 2, 3, 4]]


def test_a_status_line_between_samples_is_no_sample():
    lines = b"A0:1\nA0:2\nbattery:3.9\nA0:3\n"
    assert decode(SourceSettings(), lines, intake=BELTS)[0] == [[2], [3]]


@pytest.mark.parametrize(
    ("line", "intake", "advice", "cure"),
    [
        (
            b"belt 512\n",
            BELTS,
            "'belt' is not a number. List its field in source.ignore_fields",
            {"ignore_fields": (1,)},
        ),
        (b"99," + b"1," * 12 + b"\n", MAT, "source.clock_field", {"clock_field": 1}),
        (b"Resp:1,Belt:2\n", BELTS, "source.channels.chest", {"channels": {"chest": "Belt"}}),
    ],
)
def test_following_the_advice_mends_the_fault(line, intake, advice, cure):
    decoded, decoder = decode(SourceSettings(), line * 3, intake=intake)
    assert not decoded and advice in decoder.last_error
    assert decode(SourceSettings(**cure), line * 3, intake=intake)[0]


def test_a_channel_a_line_is_explained():
    decoded, decoder = decode(SourceSettings(), b"chest:1\nabdomen:2\n" * 3, intake=BELTS)
    assert not decoded and "on one line" in decoder.last_error


def test_a_line_with_too_many_labels_is_refused():
    decoded, decoder = decode(SourceSettings(), (b"a:1," * 65 + b"\n") * 2, intake=BELTS)
    assert not decoded and "may have 64 fields" in decoder.last_error
