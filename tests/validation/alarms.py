"""Missed and false high alarms on seeded simulated scenes, and hours with no breathing.

To see the failures of some scenes: python -m tests.validation.alarms PROFILE FIRST_SEED LAST_SEED, or PROFILE hours N.
"""

import random
import sys
from typing import NamedTuple

from sleepmon.config.load import load_profile
from sleepmon.pipeline.analysis import play
from sleepmon.pipeline.pipeline import Pipeline
from sleepmon.pipeline.sensors import build_sensor
from sleepmon.simulate.camera import BED_AREA, CameraScene
from sleepmon.simulate.demo import scene_for
from sleepmon.simulate.sleeper import TURNS, Sleeper
from tests.validation.figure import Figure

SEEDS = range(1000, 1015)
"""For the published figures. Mend faults on other seeds."""
BREATHING_PROFILES = ("camera", "fg", "pressure-bed", "waveform")
PAUSES = ("central", "obstructive", "twitch")
ALARM_BY_S = 28
"""From the start of a pause, or from the end of the movement before it."""
HOURS = 0.5


class Outcome(NamedTuple):
    seconds: float
    pauses: int
    missed: list[str]
    false: list[str]


def run(profile, scene):
    sensors = {name: build_sensor(name, profile) for name in profile.sensors if name != "joints"}
    steps = list(play(profile, Pipeline(profile, sensors), sensors, [scene.samples()]))
    return [row for step in steps for row in step.vitals], [change for step in steps for change in step.alarms]


def profile_named(name, *settings):
    return load_profile(name, [*settings, *(['source.sensors=["pressure"]'] if name == "pressure-bed" else [])])


def random_sleeper(rng, seed):
    """About ten minutes: three long pauses, one of them straight after a turn, among things that must not alarm."""
    incidents = [
        rng.choice([[("central", rng.uniform(30, 45))], [("central", 14), ("twitch", 1), ("central", 20)]]),
        [("obstructive", rng.uniform(30, 45))],
        [("turn", rng.uniform(3, 8)), ("central", rng.uniform(35, 50))],
        [("turn", rng.uniform(3, 8))],
        [("hypopnea", rng.uniform(20, 40))],
        [("central", rng.uniform(8, 12))],
    ]
    rng.shuffle(incidents)
    script = rng.choice([[], [("absent", 15), ("enter", 5)]])
    for incident in [*incidents, []]:
        script = [*script, ("breathing", rng.uniform(50, 80)), *incident]
    body = {"breathing_rate": rng.uniform(9, 28), "heart_rate": rng.uniform(48, 95), "depth": rng.uniform(0.5, 1.5)}
    return Sleeper(script, posture=rng.choice(TURNS), seed=seed, **body)


def long_pauses(sleeper):
    pauses = []
    for start_s, duration_s, act, _ in sleeper.stretches:
        if act in PAUSES and pauses and abs(pauses[-1][1] - start_s) < 1e-6:
            pauses[-1][1] += duration_s
        elif act in PAUSES:
            pauses.append([start_s, start_s + duration_s, act])
    return [pause for pause in pauses if pause[1] - pause[0] > ALARM_BY_S]


def one_scene(name, seed):
    rng, profile = random.Random(f"{name} {seed}"), profile_named(name)
    sleeper, noise = random_sleeper(rng, seed), rng.uniform(0.5, 2)
    _, changes = run(profile, scene_for(profile.source, sleeper, profile, noise))
    raised = [change for change in changes if change.action == "raised" and change.priority == "high"]
    pauses = long_pauses(sleeper)
    return Outcome(
        sleeper.duration_s,
        len(pauses),
        [f"{act} at {a:.0f} s" for a, _, act in pauses if not any(a < c.time_s <= a + ALARM_BY_S for c in raised)],
        [f"{c.alarm} at {c.time_s:.0f} s" for c in raised if not any(a < c.time_s <= b + 5 for a, b, _ in pauses)],
    )


def without_breathing(name, hours):
    """Seconds with a rate, and seconds with no high alarm, from half a minute after breathing stops for good.

    The camera also has a fan and a curtain outside its bed area, key frames, a clock, a lamp and a visitor.
    """
    end_s = 120 + 3600 * hours
    sleeper = Sleeper([("breathing", 120), ("central", end_s - 120)])
    if name == "camera":
        profile = profile_named(name, f"camera.bed_area={list(BED_AREA)}")
        visits = tuple((start_s, start_s + 40) for start_s in range(200, int(end_s) - 60, 1500))
        extras = {"fan": True, "curtain": True, "key_frames": True, "clock": True, "lamp_s": (170, end_s / 2)}
        scene = CameraScene(sleeper, profile, rate_hz=5, visits=visits, **extras)
    else:
        profile = profile_named(name)
        scene = scene_for(profile.source, sleeper, profile)
    vitals, changes = run(profile, scene)
    high = {change.time_s: change.action for change in changes if change.priority == "high"}
    quiet_s, alarmed = 0, False
    for row in vitals:
        alarmed = high[row.time_s] == "raised" if row.time_s in high else alarmed
        quiet_s += row.time_s > 150 and not alarmed
    return sum(row.breathing_rate is not None for row in vitals if row.time_s > 150), quiet_s


def figures(data):
    for name in BREATHING_PROFILES:
        outcomes = [one_scene(name, seed) for seed in SEEDS]
        hours, pauses = sum(each.seconds for each in outcomes) / 3600, sum(each.pauses for each in outcomes)
        missed, false = sum(len(each.missed) for each in outcomes), sum(len(each.false) for each in outcomes)
        yield Figure(f"{name}: long pauses with no alarm in {ALARM_BY_S} s, of {pauses}", missed, "", "simulated")
        yield Figure(f"{name}: false high alarms, over {hours:.1f} h", 8 * false / hours, "in 8 h", "simulated")
    for name in (*BREATHING_PROFILES, "fg-unit"):
        with_rate, quiet = without_breathing(name, HOURS)
        yield Figure(f"{name}: time with a rate in {HOURS} h without breathing", with_rate, "s", "simulated")
        yield Figure(f"{name}: time with no high alarm in those {HOURS} h", quiet, "s", "simulated")


if __name__ == "__main__":
    name, first, last = sys.argv[1:]
    if first == "hours":
        print("seconds with a rate, and with no alarm:", *without_breathing(name, float(last)))
    else:
        for seed in range(int(first), int(last) + 1):
            outcome = one_scene(name, seed)
            print(
                name,
                seed,
                *(f"MISSED {x};" for x in outcome.missed),
                *(f"FALSE {x};" for x in outcome.false),
                flush=True,
            )
