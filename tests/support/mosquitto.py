"""A real Mosquitto on loopback."""

import getpass
import os
import shutil
import signal
import socket
import subprocess

from tests.support.command import eventually

PROGRAM = shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin")


class Mosquitto:
    def __init__(self, folder, settings="allow_anonymous true"):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._conf = folder / "mosquitto.conf"
        self._conf.write_text(f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n{settings}\n")
        self.start()

    def start(self):
        self._process = subprocess.Popen([PROGRAM, "-c", self._conf], stderr=subprocess.DEVNULL)
        eventually(self._listening)

    def reload(self):
        self._process.send_signal(signal.SIGHUP)

    def stop(self):
        self._process.kill()
        self._process.wait()

    def _listening(self):
        assert self._process.poll() is None, "mosquitto did not start"
        with socket.socket() as link:
            return link.connect_ex(("127.0.0.1", self.port)) == 0
