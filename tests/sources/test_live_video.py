import logging
import subprocess
import sys
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import cv2
import numpy as np
import pytest

from sleepmon.sources.feeds import camera
from sleepmon.sources.settings import SourceSettings
from tests.support.command import eventually
from tests.support.mjpeg import MjpegServer, room
from tests.support.sources import VIDEO, live
from tests.support.tls import self_signed


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(camera, "TIMEOUT_S", 0.4)
    with MjpegServer() as server:
        yield server


def wait_for_more(delivered):
    count = len(delivered)
    eventually(lambda: len(delivered) > count + 1)


def test_frames_come_upright_and_in_order_through_a_change_of_size(server):
    with live(SourceSettings(address=server.url, rotation=90), VIDEO) as (_, delivered):
        wait_for_more(delivered)
        server.picture = lambda n: room(n, 320, 240)
        eventually(lambda: delivered[-1].image.shape == (320, 240))
    assert delivered[0].image.shape == (160, 120)
    assert (np.diff([frame.time_s for frame in delivered]) > 0).all()


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (404, "HTTP 404"),
        ("silent", "timed out"),
        ("stalled", "stopped sending"),
        ("corrupt", "corrupt"),
        ("page", "html"),
    ],
)
def test_a_fault_is_named_and_the_camera_is_read_when_it_is_back(server, fault, message):
    server.fault = fault
    with live(SourceSettings(address=server.url), VIDEO) as (source, delivered):
        eventually(lambda: message in source.health().problem)
        assert not delivered
        server.fault = ""
        wait_for_more(delivered)


def test_a_camera_that_goes_and_refuses_is_reconnected(server):
    with live(SourceSettings(address=server.url), VIDEO) as (source, delivered):
        wait_for_more(delivered)
        server.refuse()
        eventually(lambda: "refused" in source.health().problem)
        server.listen()
        wait_for_more(delivered)
        assert source.health().reconnects >= 1


def test_one_picture_for_ever_stops_being_delivered(server):
    server.picture = lambda n: room(0)
    with live(SourceSettings(address=server.url), VIDEO, speed=10) as (source, delivered):
        eventually(lambda: "frozen" in source.health().problem)
    assert delivered[-1].time_s - delivered[0].time_s < 11


def test_a_password_opens_the_stream_and_shows_nowhere(server, caplog):
    caplog.set_level(logging.DEBUG)
    server.login = "nurse:hunter2"
    with live(SourceSettings(address=server.url + "?token=hunter2"), VIDEO) as (source, delivered):
        wait_for_more(delivered)
        server.login, server.fault = "nurse:changed", 401
        eventually(lambda: "password" in source.health().problem)
        assert "nurse:***@" in caplog.text
        assert "hunter2" not in caplog.text + repr(source.health())


def test_stop_returns_while_a_read_is_blocked():
    with MjpegServer() as server:
        with live(SourceSettings(address=server.url), VIDEO) as (source, delivered):
            wait_for_more(delivered)
            server.fault = "stalled"
            count = len(delivered)
        assert "stopped sending" not in source.health().problem
        assert len(delivered) <= count + 2


def test_a_stream_that_is_not_motion_jpeg_is_read_through_ffmpeg(tmp_path):
    writer = cv2.VideoWriter(str(tmp_path / "a.ts"), cv2.VideoWriter.fourcc(*"mpg2"), 25, (160, 120), False)
    for n in range(250):
        writer.write(room(n))
    writer.release()
    data = (tmp_path / "a.ts").read_bytes()

    class Paced(BaseHTTPRequestHandler):
        def do_GET(self):
            with suppress(OSError):
                self.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Type: video/mp2t\r\n\r\n")
                for at in range(0, len(data), len(data) // 250):
                    self.wfile.write(data[at : at + len(data) // 250])
                    time.sleep(0.04)

    with ThreadingHTTPServer(("127.0.0.1", 0), Paced) as stream:
        threading.Thread(target=stream.serve_forever, args=(0.02,), daemon=True).start()
        with live(SourceSettings(address=f"http://127.0.0.1:{stream.server_port}/"), VIDEO) as (_, delivered):
            wait_for_more(delivered)
        stream.shutdown()
    assert delivered[0].image.shape == (120, 160)


@pytest.mark.parametrize("digest", ["MD5", "SHA-256"])
def test_digest_authentication(server, digest):
    server.login, server.digest = "nurse:hunter2", digest
    with live(SourceSettings(address=server.url), VIDEO) as (source, delivered):
        wait_for_more(delivered)
    with live(SourceSettings(address=server.url.replace("hunter2", "wrong")), VIDEO) as (source, delivered):
        assert eventually(lambda: "HTTP 401" in source.health().problem)


def test_an_https_camera_is_read_only_with_its_authority(tmp_path):
    certificate, key = self_signed(tmp_path)
    with MjpegServer(tls=(certificate, key)) as server:
        with live(SourceSettings(address=server.url), VIDEO) as (source, delivered):
            eventually(lambda: "source.ca_file" in source.health().problem)
        assert not delivered
        with live(SourceSettings(address=server.url, ca_file=str(certificate)), VIDEO) as (_, delivered):
            wait_for_more(delivered)


def test_python_does_not_shut_down_while_the_source_is_inside_opencv():
    """A thread that came back from it then would abort the process."""
    code = """
import atexit, socket, threading, time
atexit.register(lambda: print([thread.name for thread in threading.enumerate()]))
from sleepmon.core.samples import Intake
from sleepmon.sources import feeds, live, settings
from sleepmon.sources.feeds import camera
camera.TIMEOUT_S = 0.7
server = socket.create_server(("127.0.0.1", 0))
address = f"rtsp://127.0.0.1:{server.getsockname()[1]}/"
source = live.LiveSource(settings.SourceSettings(address=address), Intake("video"), time.monotonic, print)
source.start()
silent = server.accept()
source.stop()"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "['MainThread']\n")
