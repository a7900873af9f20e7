"""The scripts that `sleepmon demo` and `sleepmon simulate` play."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import cast, get_args

from sleepmon.config.load import load_profile
from sleepmon.config.profile import Profile
from sleepmon.core.errors import SleepmonError, suggest
from sleepmon.core.samples import Rows, Sample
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
"""The script of `simulate`, which lasts three minutes."""
DEMO_IN_BED: Script = (("breathing", 52), ("central", 28), ("breathing", 72), ("turn", 4), ("breathing", 112))
DEMO_EXIT: Script = (("sitting", 8), ("leave", 4), ("absent", 16), ("enter", 4))
"""The parts of the demo. A rate takes some breaths to return after each event, so long stretches lie between them."""
EXIT_SENSORS = {"camera", "fg", "pressure", "bed-switches"}
MAX_SCRIPT_S = 24 * 3600
BYTE_GAIN = 1 / 12
"""This gain brings the heaviest simulated cell, about 2800, within one byte."""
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


def demo_profile(name: str, overrides: Sequence[str]) -> Profile:
    """The profile for a demo, which pages nobody and joins no ward. An FG sensor gets the simulated rig's geometry."""
    overrides = (*overrides, "alarms.command=[]", 'mqtt.broker=""')
    profile = load_profile(name, overrides)
    if "fg" not in _sensors(profile) or profile.fg.has_geometry:
        return profile
    from sleepmon.simulate.fg import PITCH_PX, RIG

    rig = RIG | {"empty_grid": [PITCH_PX, 0, PITCH_PX / 2, 0, PITCH_PX, PITCH_PX / 2, 0, 0]}
    return load_profile(name, (*(f"fg.{key}={value}" for key, value in rig.items()), *overrides))


def demo_script(profile: Profile) -> Script:
    """The sleeper leaves the bed only if a sensor can tell that from a stop in breathing."""
    return (*DEMO_IN_BED, *(DEMO_EXIT if EXIT_SENSORS & _sensors(profile) else ()))


def _sensors(profile: Profile) -> set[str]:
    return {name for source in profile.all_sources for name in source.sensors}


def demo_samples(profile: Profile) -> list[Iterable[Sample]]:
    """The demo's samples for each of the profile's sources."""
    sleeper = scripted_sleeper(profile, demo_script(profile), DEMO_S)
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
