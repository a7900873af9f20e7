"""Beds and nights made from formulas. No sensor, tracker or scorer takes part, so a change there moves no picture."""

import asyncio
import math
from datetime import UTC, datetime
from functools import cache

import numpy as np
from msgspec.structs import replace

from sleepmon.console.app import Console
from sleepmon.console.glyphs import GLYPHS
from sleepmon.console.review.app import Review
from sleepmon.console.review.night import Channels, ShownNight, known_rates
from sleepmon.console.ward import Ward
from sleepmon.core.model import Alarm, Event, SourceHealth, View, Vitals
from sleepmon.monitor.protocol import Reply, Snapshot, Wave
from sleepmon.reports.clock import NightClock
from sleepmon.scoring import states
from tests.support.rig import EVENING, FakeClock

NOW_S = 1500.0
LIMITS = {
    **{"apnea_s": 20, "breathing_rate_low": 6, "breathing_rate_high": 30},
    **{"heart_rate_low": 40, "heart_rate_high": 130, "tolerated_apnea_s": 0},
}
APNEA = Alarm("apnea", "high", "breathing has stopped", NOW_S - 4, pause=Event(NOW_S - 24, 24, "apnea"))
ENDED = replace(APNEA, raised_s=NOW_S - 30, active=False, ended_s=NOW_S - 12, pause=Event(NOW_S - 50, 32, "apnea"))
BED_EXIT = Alarm("bed_exit", "medium", "nobody is in the bed", NOW_S - 9)
NO_SOUND = Alarm("sound_failed", "low", "no speaker was found", 1.0)


class Feed:
    """Keeps what it is sent."""

    quiet_s, problem = 1e9, ""

    def __init__(self):
        self.sent = []

    async def updates(self):
        yield await asyncio.Future()

    async def send(self, bed, command):
        self.sent.append((bed, replace(command, user="")))
        return Reply(True, "done")


def _wave(shape, rate_hz, length_s):
    times = NOW_S - np.arange(round(length_s * rate_hz))[::-1] / rate_hz
    return Wave(NOW_S, rate_hz, [None if math.isnan(value) else round(value, 3) for value in shape(times).tolist()])


def _breaths(times, rate, *pauses):
    shape = (1 - np.cos(2 * np.pi * (times - NOW_S) * rate / 60)) / 2 * (1 + 0.07 * np.sin(times / 3))
    for pause in pauses:
        shape[(times > pause.start_s) & (times < pause.end_s)] = 0
    return shape + 0.01 * np.sin(9.1 * times)


@cache
def _mat():
    down, across = np.mgrid[0:1:32j, 0:1:16j]
    loads = (
        (0.5, 0.1, 0.07, 0.6),
        (0.5, 0.28, 0.16, 0.9),
        (0.5, 0.5, 0.15, 1),
        (0.4, 0.85, 0.07, 0.5),
        (0.6, 0.85, 0.07, 0.5),
    )
    levels = sum(load * np.exp(-(((across - x) / size) ** 2) - ((down - y) / 0.09) ** 2) for x, y, size, load in loads)
    bones = ((0.5, 0.1, 0.5, 0.5), (0.5, 0.5, 0.4, 0.9), (0.5, 0.5, 0.6, 0.9), (0.3, 0.22, 0.7, 0.22))
    picture = View("map", 0.47, 16, (250 * levels.clip(0, 1)).astype(np.uint8).tobytes(), caption="lying, supine")
    return picture, View("overlay", 0.47, lines=bones)


def bed(name="room1", *alarms, rate=15, mat=False, **changes):
    """A belt, or with `mat` a pressure bed. Its state follows from its alarms."""
    pauses = [alarm.pause for alarm in alarms if alarm.pause]
    vitals = Vitals(NOW_S, "breathing", rate, breathing_quality=0.93, breathing_from="waveform", breath_size=1.0)
    waves = {
        "breathing": _wave(lambda times: _breaths(times, rate, *pauses), 10, 90),
        "breathing_rate": _wave(lambda times: rate + 2 * np.sin(times / 170), 0.1, NOW_S),
    }
    if mat:
        vitals = replace(vitals, heart_rate=4 * rate + 6, heart_quality=0.8, position="lying", posture="supine")
        vitals = replace(vitals, breathing_from="pressure", heart_from="pressure")
        waves["pulse"] = _wave(lambda times: np.exp(2 * np.cos(2 * np.pi * times * 1.1)), 25, 20)
        waves["heart_rate"] = _wave(lambda times: 4 * rate + 6 + 5 * np.sin(times / 230), 0.1, NOW_S)
    if APNEA.raised_s in (alarm.raised_s for alarm in alarms):
        vitals = replace(vitals, state="apnea", breathing_rate=None, exhaled_s=APNEA.pause.start_s)
    if BED_EXIT in alarms:
        vitals, waves["breathing"] = Vitals(NOW_S, "absent", position="absent"), _wave(lambda times: 0 * times, 10, 90)
    events = (
        Event(610, 6, "movement"),
        Event(900, 14, "hypopnea"),
        Event(1190, 26, "apnea", "central"),
        Event(1210, 12, "alarm", "apnea"),
    )
    snapshot = Snapshot(
        *(name, "pressure-bed" if mat else "waveform", EVENING, EVENING + NOW_S, "run", vitals),
        watches=("breathing", "heart") if mat else ("breathing",),
        alarms=alarms,
        sounding=next((alarm.priority for alarm in alarms if not alarm.acknowledged), ""),
        sources=(SourceHealth("/dev/ttyACM0", rate_hz=20),),
        waves=waves,
        events=events,
        counts={"apnea": 1, "hypopnea": 1, "movement": 1},
        posture_s={"supine": 890, "left": 610} if mat else {},
        limits=LIMITS,
        views=_mat() if mat else (),
    )
    return replace(snapshot, **changes)


def ward(count):
    """Beds of both kinds. The third is in an apnea, and the fifth has been left."""
    alarms = {3: [APNEA], 5: [BED_EXIT]}
    return [bed(f"room{n}", *alarms.get(n, ()), rate=11 + n % 7, mat=n % 4 != 2) for n in range(1, count + 1)]


def console(*snapshots, glyphs="unicode", feed=None, **options):
    """It has a `clock` that the test may move."""
    clock = FakeClock(EVENING + NOW_S)
    beds = Ward(feed or Feed(), clock=clock.now)
    for snapshot in snapshots:
        beds.take(snapshot)
    page = Console(beds, GLYPHS[glyphs], wall_clock=clock.wall, **options)
    page.clock, page.many_colours = clock, glyphs == "unicode"
    return page


def night(duration_s=3600):
    """Two belts. In the longest apnea, at 1000 s, chest and abdomen move against each other."""
    times, seconds = np.arange(duration_s * 10) / 10, np.arange(duration_s)
    apneas = [
        Event(400, 16, "apnea", "central"),
        Event(1000, 32, "apnea", "obstructive"),
        Event(2600, 20, "apnea", "central"),
    ]
    breathing = _breaths(times, 15, *apneas)
    against = 0.3 * _breaths(times, 15) * ((times > 1000) & (times < 1032))
    channels = {"breathing": breathing, "chest": breathing / 2 - against, "abdomen": breathing / 2 + against}
    channels["movement"] = 2.0 * ((times > 1800) & (times < 1806))
    marks = [
        *(*apneas, Event(700, 18, "hypopnea"), Event(1800, 6, "movement"), Event(2000, 0, "note", "sato: turned")),
        *(Event(0, 1800, "posture", "supine"), Event(1806, duration_s - 1806, "posture", "left")),
        Event(1020, 18, "alarm", "!!! APNEA, waited 42 s, lasted 18 s (sato)"),
    ]
    distribution = np.zeros((duration_s // states.EPOCH_S, states.TIME_CELLS, states.VOLUME_CELLS), np.int32)
    distribution[:, 7:9, 4:6] = 20
    return ShownNight(
        *("room1", "Sun 2026-03-01 22:00 to Sun 23:00 (1 h 00 min)", duration_s),
        clock=NightClock(datetime.fromtimestamp(EVENING, UTC), duration_s),
        marks=sorted(marks, key=lambda mark: mark.start_s),
        rates=known_rates(15 + 3 * np.sin(seconds / 400), np.full(duration_s, 60.0), derived=False),
        breath_size=np.ones(duration_s),
        channels=Channels(10, channels, {"chest": 0.5, "abdomen": 0.5}, np.ones(duration_s)),
        stages=[Event(0, 300, "wake"), Event(300, 1200, "light"), Event(1500, 1200, "deep"), Event(2700, 900, "rem")],
        distribution=distribution,
    )


def review(shown=None, glyphs="unicode", **options):
    shown = shown or night()
    page = Review(shown, lambda: shown, GLYPHS[glyphs], **options)
    page.many_colours = glyphs == "unicode"
    return page


def text(page, size=(80, 24)):
    return "\n".join("".join(text for text, _ in line) for line in page.frame(*size))


def press(page, *keys):
    """As a person would, who has seen the screen."""
    for key in keys:
        page.frame(80, 24)
        page.press(key)
    return page
