"""A live bed on a fake clock, fed by hand."""

import numpy as np

from sleepmon.config.load import load_profile
from sleepmon.core.samples import Rows
from sleepmon.monitor.bed import Bed
from sleepmon.monitor.commands import execute_command
from sleepmon.monitor.protocol import Command
from sleepmon.recording.folders import recorded_nights
from sleepmon.recording.read import StoredNight

EVENING = 1_772_402_400.0  # 2026-03-01 22:00 UTC


class FakeClock:
    def __init__(self, unix_s=EVENING):
        self.seconds, self.zero_unix_s = 0.0, unix_s

    def now(self):
        return self.seconds

    def wall(self):
        return self.zero_unix_s + self.seconds


class Rig:
    """The real bed, with its threads and files. Only the source and the clock are the test's."""

    def __init__(self, folder, *overrides, profile="waveform", unix_s=EVENING):
        self.folder, self.clock = folder, FakeClock(unix_s)
        self.profile = load_profile(profile, ["alarms.sound=false", *overrides])
        folder.mkdir(parents=True, exist_ok=True)
        self.bed = Bed(self.profile, folder, [()] * len(self.profile.all_sources), self.clock)
        self._noise = np.random.default_rng(0)

    def breathe(self, seconds, depth=1.0, rate=15, step_s=1.0, wait_for_disk=True):
        """Send a belt's samples. With no depth at all (None) nothing is sent."""
        for _ in range(round(seconds / step_s)):
            times = self.clock.seconds + np.arange(1, round(10 * step_s) + 1) / 10
            self.clock.seconds += step_s
            if depth is not None:
                values = depth * np.sin(2 * np.pi * times * rate / 60) + self._noise.normal(0, 0.01, times.size)
                self.offer(Rows(times, values[:, None], ("chest",)))
            self.bed.step()
            if wait_for_disk:
                self.bed.recorder.wait()

    def offer(self, sample):
        self.bed.inputs.offer(self.profile.source.sensors, sample)
        for worker in self.bed.inputs.workers.values():
            worker.wait()

    def command(self, do, **arguments):
        return execute_command(self.bed, Command(do, "night nurse", **arguments))

    @property
    def alarms(self):
        """The names of those whose cause holds."""
        return {alarm.name for alarm in self.bed.snapshot().alarms if alarm.active}

    @property
    def nights(self):
        self.bed.recorder.wait()
        return [StoredNight(folder) for folder in recorded_nights(self.folder)]
