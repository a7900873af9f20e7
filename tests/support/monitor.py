"""A real monitor process."""

import math
import random
import subprocess

from sleepmon.core.errors import SleepmonError
from sleepmon.monitor.client import ask
from sleepmon.monitor.protocol import Command
from sleepmon.recording.folders import recorded_nights
from sleepmon.recording.read import StoredNight
from tests.support.command import COMMAND, eventually


def belt(count):
    """A line from a belt at 25 Hz, breathing 24 times a minute."""
    return b"%.1f\r\n" % (512 + 100 * math.sin(2 * math.pi * count / 62.5) + random.Random(count).gauss(0, 1.5))


class Monitor:
    def __init__(self, logs, profile, source, *settings, bed="a1", env=None):
        self.logs, self.bed = logs, bed
        words = ["run", profile, "--source", source, "--bed", bed, "--logs", logs, "--headless"]
        words += [word for setting in ("alarms.sound=false", *settings) for word in ("--set", setting)]
        self.process = subprocess.Popen([*COMMAND, *map(str, words)], stderr=subprocess.PIPE, text=True, env=env)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.said = self.process.communicate()[1]

    def snapshot(self):
        try:
            return ask(self.logs, self.bed, Command("status")).snapshot
        except SleepmonError:
            assert self.process.poll() is None, self.process.communicate()[1]
            return None

    def until(self, holds):
        return eventually(lambda: (snapshot := self.snapshot()) and holds(snapshot) and snapshot)

    def until_alarm(self, name, saying=""):
        return self.until(lambda now: any(alarm.name == name and saying in alarm.detail for alarm in now.alarms))

    def until_seeing(self):
        return self.until(lambda now: now.vitals.time_s and not now.vitals.lost and not now.sources[0].problem)

    @property
    def nights(self):
        return [StoredNight(folder) for folder in recorded_nights(self.logs / self.bed)]
