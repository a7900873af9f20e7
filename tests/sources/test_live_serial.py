import queue
import socket
import threading

import numpy as np
import pytest
from msgspec.structs import replace

from sleepmon.config.load import load_profile
from sleepmon.core.samples import Intake, Rows
from sleepmon.simulate.wire import serve_pty
from sleepmon.sources.settings import SourceSettings
from tests.support.command import eventually
from tests.support.pty_device import PtyDevice
from tests.support.sources import BELTS, MAT, joined, live

EXAMPLES = ["lines", "rows", "32x32", "rp2040", "sensitronics", "sensing-tex", "checksummed"]


def counting(n):
    return b"%d,%d\r\n" % (n % 3, -(n % 3))


def wait_for_more(delivered):
    count = len(delivered)
    eventually(lambda: len(delivered) > count + 1)


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_profile_reads_its_device_through_a_pty(name):
    profile, paths, done = load_profile(f"mat-{name}"), queue.Queue(), threading.Event()
    cells = profile.mat.rows * profile.mat.columns
    sent = np.random.default_rng(0).integers(0, 250, (1000, cells)).astype(float)
    samples = (Rows(np.array([n / 50]), sent[n : n + 1]) for n in range(1000) if not done.is_set())
    device = threading.Thread(target=serve_pty, args=(samples, profile.source, paths.put, profile.mat.columns))
    device.start()
    with live(replace(profile.source, address=paths.get()), Intake("cells", cells=cells)) as (_, delivered):
        try:
            eventually(lambda: len(delivered) >= 3)
        finally:
            done.set()
    device.join()
    assert all((sent == frame).all(axis=1).any() for frame in joined(delivered).values)


def test_a_device_absent_at_the_start_then_unplugged_then_back_under_another_name(tmp_path):
    with (
        PtyDevice(tmp_path / "ttyUSB0", counting, plugged=False) as device,
        live(SourceSettings(address=str(tmp_path / "ttyUSB*")), BELTS) as (source, delivered),
    ):
        eventually(lambda: "Plug it in" in source.health().problem)
        device.plug()
        wait_for_more(delivered)
        assert source.health().problem == ""
        device.unplug()
        eventually(lambda: source.health().problem)
        assert source.health().rate_hz == 0
        device.plug(tmp_path / "ttyUSB1")
        wait_for_more(delivered)
        assert source.health().reconnects == 1
    rows = joined(delivered)
    assert rows.names == ("chest", "abdomen")
    assert (np.diff(rows.times) > 0).all() and (rows.values[:, 0] == -rows.values[:, 1]).all()


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (None, "nothing arrives"),
        (
            lambda n: b"\x80\xf8\x00\xe6",
            "80 F8 00 E6 arrive, but no `lines` frame. Check source.framing. Check source.baud",
        ),
        (lambda n: b"512 ", "512 ' arrive, but no `lines` frame. Have the device print numbers"),
        (lambda n: b"1,2,3,4,5\n", "Lines of 5 values arrive, but this sensor reads chest, abdomen, flow"),
        (lambda n: b"512\n", "repeats one"),
    ],
)
def test_a_misbehaving_device_is_explained_and_then_read_when_it_recovers(tmp_path, frame, message):
    with (
        PtyDevice(tmp_path / "port", frame, rate_hz=100) as device,
        live(SourceSettings(address=str(device.path)), BELTS, speed=12) as (source, delivered),
    ):
        eventually(lambda: message in source.health().problem)
        device.frame = counting
        wait_for_more(delivered)


def test_a_number_that_rubbish_makes_by_chance_is_not_a_sample(tmp_path):
    with (
        PtyDevice(tmp_path / "port", lambda n: b"\x80\xf8\n" * 40 + b"%d\n" % n) as device,
        live(SourceSettings(address=str(device.path)), BELTS, speed=10) as (source, delivered),
    ):
        eventually(lambda: "source.baud" in source.health().problem)
    assert not delivered


def test_a_flood_is_not_delivered(tmp_path):
    with (
        PtyDevice(tmp_path / "port", lambda n: b"1\n2\n" * 1000, rate_hz=50) as device,
        live(SourceSettings(address=str(device.path)), BELTS) as (source, delivered),
    ):
        eventually(lambda: "floods" in source.health().problem)
        count, dropped = len(delivered), source.health().dropped
        eventually(lambda: source.health().dropped > dropped + 10_000)
        assert len(delivered) == count
        device.frame = counting
        wait_for_more(delivered)


def test_bed_switches_may_rest_for_ever(tmp_path):
    with (
        PtyDevice(tmp_path / "port", lambda n: b"0,1," * 6 + b"\n") as device,
        live(SourceSettings(address=str(device.path), sensors=("bed-switches",)), MAT, 20) as (_, delivered),
    ):
        assert eventually(lambda: delivered and delivered[-1].times[-1] > delivered[0].times[0] + 15)


def test_the_start_command_is_repeated_until_frames_come_and_the_stop_command_is_sent(tmp_path):
    with PtyDevice(tmp_path / "port") as device:
        with live(SourceSettings(address=str(device.path), start_command="S", stop_command="X"), BELTS, speed=10):
            eventually(lambda: device.heard.startswith(b"SS"))
        assert eventually(lambda: device.heard.endswith(b"X"))


def test_two_beds_cannot_share_a_port(tmp_path):
    with PtyDevice(tmp_path / "port", counting) as device:
        settings = SourceSettings(address=str(device.path))
        with live(settings, BELTS) as (_, delivered):
            wait_for_more(delivered)
            with live(settings, BELTS) as (second, _):
                assert eventually(lambda: "Another program" in second.health().problem)


def test_a_socket_url_is_read():
    with socket.create_server(("127.0.0.1", 0)) as server:
        settings = SourceSettings(address=f"socket://127.0.0.1:{server.getsockname()[1]}", invert_from=10)
        with live(settings, BELTS) as (_, delivered), server.accept()[0] as device:
            eventually(lambda: device.sendall(b"3\n") or delivered)
    assert delivered[0].values[0, 0] == 7


def test_a_clock_before_the_values_is_not_taken_for_the_chest(tmp_path):
    with (
        PtyDevice(tmp_path / "port", lambda n: b"%d,%d,1,2\n" % (1234 + 40 * n, n % 3), rate_hz=100) as device,
        live(SourceSettings(address=str(device.path)), BELTS, speed=8) as (source, delivered),
    ):
        wait_for_more(delivered)
        assert "read as a clock" in source.notes()[0]
    assert joined(delivered).names == ("chest", "abdomen", "flow")
    assert joined(delivered).values.max() == 2
