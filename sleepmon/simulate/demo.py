"""The script that `sleepmon demo` and `sleepmon simulate` play."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import cast, get_args

from sleepmon.errors import SleepmonError, suggest
from sleepmon.profile import Profile
from sleepmon.samples import Rows, Sample
from sleepmon.simulate.scene import SCENES, Scene, build_scene
from sleepmon.simulate.sleeper import Act, Script, Sleeper
from sleepmon.sources.settings import SourceSettings

SCRIPT: Script = (
    ("breathing", 36),
    ("turn", 5),
    ("breathing", 36),
    ("central", 32),
    ("breathing", 24),
    ("sitting", 10),
    ("leave", 5),
    ("absent", 27),
    ("enter", 5),
)
MAX_SCRIPT_S = 24 * 3600
BYTE_GAIN = 1 / 12
"""Brings the heaviest simulated cell, about 2800, within one byte."""
DEMO_S = 2 * 3600


def scripted_sleeper(profile: Profile, script: Script = SCRIPT, duration_s: float = 0, seed: int = 0) -> Sleeper:
    """A sleeper who repeats a script for at least so long, breathing at a rate that suits the profile."""
    repeats = max(math.ceil(duration_s / sum(seconds for _, seconds in script)), 1)
    usual_rate = math.sqrt(profile.breathing.normal_min_rate * profile.breathing.normal_max_rate)
    return Sleeper(tuple(script) * repeats, breathing_rate=max(round(usual_rate), 15), seed=seed)


def scene_for(source: SourceSettings, sleeper: Sleeper, profile: Profile, noise: float = 1.0) -> Scene:
    """What one source would show. The face scene has a breathing chest too, so it also serves a camera beside it."""
    drawn = [name for name in source.sensors if name in SCENES]
    if not drawn:
        raise SleepmonError(f"There is no simulator for the sensor {source.sensors[0]!r}. Try another profile.")
    return build_scene("face" if "face" in drawn else drawn[0], sleeper, profile, noise=noise)


def device_samples(scene: Scene, source: SourceSettings) -> Iterator[Sample]:
    """The scene's samples in the range that the source's framing can carry."""
    bytewise = source.framing == "zero-runs" or (
        source.framing in ("trailer", "checksummed") and source.value_type == "u8"
    )
    for sample in scene.samples():
        yield replace(sample, values=sample.values * BYTE_GAIN) if bytewise and isinstance(sample, Rows) else sample


def demo_samples(profile: Profile) -> list[Iterable[Sample]]:
    """For each of the profile's sources."""
    sleeper = scripted_sleeper(profile, duration_s=DEMO_S)
    return [scene_for(source, sleeper, profile).samples() for source in profile.all_sources]


def parse_script(text: str) -> Script:
    """Read `breathing:60,central:30`."""
    script = []
    for part in text.split(","):
        act, _, seconds = part.strip().partition(":")
        if act not in get_args(Act):
            raise SleepmonError(
                f"There is no act {act!r}.{suggest(act, get_args(Act))} Acts: {', '.join(get_args(Act))}."
            )
        if not seconds.isdecimal() or not int(seconds):
            raise SleepmonError(f"{part!r} has no length. Write whole seconds, as in {act}:30.")
        script.append((cast(Act, act), int(seconds)))
    if sum(seconds for _, seconds in script) > MAX_SCRIPT_S:
        raise SleepmonError(f"A script may last up to {MAX_SCRIPT_S // 3600} hours.")
    return script
