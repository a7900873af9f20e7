"""Play FG scenes through the real pipeline, and scenes with things that are not a sleeper."""

from math import pi, sin

import numpy as np

from sleepmon.config.load import load_profile
from sleepmon.pipeline.pipeline import Pipeline
from sleepmon.pipeline.sensors import build_sensors
from sleepmon.pipeline.stepping import play
from sleepmon.simulate.fg import RIG, FgScene
from sleepmon.simulate.sleeper import Sleeper

GEOMETRY = [f"fg.{name}={value}" for name, value in RIG.items()]
EMPTY_GRID = "fg.empty_grid=[32, 0, 16, 0, 32, 16, 0, 0]"


class Watched:
    """All that the pipeline made of one source's samples."""

    def __init__(self, samples, *overrides, profile="fg"):
        profile = load_profile(profile, list(overrides))
        sensors = build_sensors(profile)
        (self.sensor,) = sensors.values()
        steps = list(play(profile, Pipeline(profile, sensors), sensors, [samples]))
        self.vitals, self.breaths, self.events, self.alarms = (
            [row for step in steps for row in getattr(step, name)] for name in ("vitals", "breaths", "events", "alarms")
        )
        self._tables = [*(("waveforms", step.waveforms) for step in steps if step.waveforms)]
        self._tables += [table for step in steps for table in step.tables]

    def column(self, name, start_s=0, end_s=np.inf, table="waveforms"):
        """The times and values of one recorded column."""
        parts = [rows for each, rows in self._tables if each == table]
        times = np.concatenate([rows.times for rows in parts])
        values = np.concatenate([rows.values[:, rows.names.index(name)] for rows in parts])
        inside = (times >= start_s) & (times < end_s)
        return times[inside], values[inside]

    def shown(self, field, start_s=0, end_s=np.inf):
        """The values that one field of the vitals took."""
        return {getattr(row, field) for row in self.vitals if start_s <= row.time_s < end_s}

    def alarm_log(self):
        return [(change.alarm, change.action) for change in self.alarms]

    def correlation(self, channel, times, truth, start_s, end_s=np.inf):
        at, values = self.column(channel, start_s, end_s)
        known = np.isfinite(values)
        return np.corrcoef(values[known], np.interp(at[known], times, truth))[0, 1]


def film(script, scene=FgScene, *, noise=1.0, rate_hz=4.0, **sleeper):
    return scene(Sleeper(script, **sleeper), load_profile("fg"), noise=noise, rate_hz=rate_hz)


class Curtain(FgScene):
    """A curtain that swings 15 times a minute over a corner of the picture."""

    def surface_mm(self, x, y, body, time_s):
        return super().surface_mm(x, y, body, time_s) + ((x > 380) & (y < -220)) * 3 * (1 + sin(2 * pi * time_s / 3.3))


class Visitor(FgScene):
    """From 60 s on, someone who breathes comes and goes at the foot of the bed every half minute."""

    def surface_mm(self, x, y, body, time_s):
        there = np.clip(0.5 + 3 * sin(2 * pi * (time_s - 62) / 60), 0, 1) * (time_s > 60)
        height = there * (120 + 4 * sin(2 * pi * time_s / 4.3))
        return super().surface_mm(x, y, body, time_s) + height * np.exp(-((x - 480) ** 2 + (y - 300) ** 2) / 2e4)


class Swaying(FgScene):
    """From 40 s on, the rig sways at a breathing rate."""

    def spots(self, time_s):
        x, y = super().spots(time_s)
        return x + 0.4 * sin(2 * pi * time_s / 3.7) * (time_s > 40), y


class Blinking(FgScene):
    """A fifth of the spots vanish, or glare, at a breathing rate."""

    def render(self, time_s):
        self.brightness[::10] = 200 * (time_s % 4 < 2)
        self.brightness[5::10] = 130 + 90 * sin(2 * pi * time_s / 4)
        return super().render(time_s)
