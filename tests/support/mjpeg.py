"""A Motion JPEG camera on loopback, which can fail in the ways that real ones do."""

import base64
import hashlib
import re
import ssl
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import cv2
import numpy as np


def room(count, width=160, height=120):
    """A still grey scene under fresh sensor noise."""
    blocks = np.random.default_rng(0).uniform(40, 200, (12, 16))
    scene = cv2.resize(blocks, (width, height), interpolation=cv2.INTER_LINEAR)
    return (scene + np.random.default_rng(count).normal(0, 2, scene.shape)).astype(np.uint8)


class MjpegServer:
    """Serves `picture(n)` at `url`, `rate_hz` times a second. `picture` and `fault` may be changed at any time.

    `fault` is "" for none, an HTTP status, "silent" (connects, then says nothing), "stalled" (stops in mid-stream),
    "corrupt" or "page" (a web page). `refuse()` closes the port, and `listen()` opens the same one again.
    `login` is asked for with basic authentication, or with the algorithm in `digest`. `tls` is a certificate and key.
    """

    def __init__(self, picture=room, rate_hz=20, login="", tls=None):
        self.picture, self.rate_hz, self.login, self.tls = picture, rate_hz, login, tls
        self.fault = self.digest = ""
        self.port = 0
        self._server = None
        self.listen()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.refuse()

    @property
    def url(self):
        return f"http{'s' if self.tls else ''}://{self.login + '@' if self.login else ''}127.0.0.1:{self.port}/stream"

    def listen(self):
        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), _Handler)
        if self.tls:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*self.tls)
            self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
        self._server.camera, self._server.closing = self, threading.Event()
        self.port = self._server.server_port
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def refuse(self):
        if self._server:
            self._server.closing.set()
            self._server.shutdown()
            self._server.server_close()
        self._server = None


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        camera, closing = self.server.camera, self.server.closing
        while camera.fault == "silent" and not closing.wait(0.02):
            pass
        with suppress(OSError):
            if camera.login and not self._logged_in(camera):
                digest = f'Digest realm="camera", nonce="n1", qop="auth", algorithm={camera.digest}'
                self._answer(401, "WWW-Authenticate", digest if camera.digest else 'Basic realm="camera"')
            elif isinstance(camera.fault, int) or camera.fault == "page":
                self._answer(200 if camera.fault == "page" else camera.fault, "Content-Type", "text/html")
            else:
                self._answer(200, "Content-Type", "multipart/x-mixed-replace; boundary=frame")
                self._stream(camera, closing)

    def _logged_in(self, camera):
        given = self.headers["Authorization"] or ""
        if not camera.digest:
            return given == "Basic " + base64.b64encode(camera.login.encode()).decode()

        def digest(text):
            return hashlib.new(camera.digest.replace("-", ""), text.encode()).hexdigest()

        fields = dict(re.findall(r'(\w+)="?([^",]*)', given))
        secret, request = digest(camera.login.replace(":", ":camera:")), digest(f"GET:{self.path}")
        return fields.get("response") == digest(f"{secret}:n1:{fields.get('nc')}:{fields.get('cnonce')}:auth:{request}")

    def _answer(self, status, name, value):
        self.send_response(status)
        self.send_header(name, value)
        self.end_headers()

    def _stream(self, camera, closing):
        due_s, count = time.monotonic(), 0
        while not closing.wait(max(0, due_s - time.monotonic())) and not isinstance(camera.fault, int):
            if camera.fault not in ("stalled", "silent"):
                jpeg = cv2.imencode(".jpg", camera.picture(count))[1].tobytes()
                jpeg = jpeg[: len(jpeg) // 2] if camera.fault == "corrupt" else jpeg
                head = b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n" % len(jpeg)
                self.wfile.write(head + jpeg + b"\r\n")
            due_s, count = due_s + 1 / camera.rate_hz, count + 1
