"""Alarms and events on whole real nights. Each person is judged by models whose weights were fitted without them."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from sleepmon.core.model import AHI_KINDS, Event
from sleepmon.reports.compare.agreement import epoch_agreement, event_agreement, overlapped
from sleepmon.reports.compare.labels import meaning
from sleepmon.sensors.waveform.sensor import WaveformSensor
from tests.support.breathing import monitor, noise
from tests.validation import fit_events
from tests.validation.figure import Figure
from tests.validation.fit_respiration import held_out_model
from tests.validation.recordings import names_in, read_recording, table

ARRESTS, ARREST_S = 12, 90
LONG_S = 25
"""A scored apnea of this length should raise a high alarm."""


class Night(NamedTuple):
    name: str
    labels: list
    hours: float
    high_s: list
    others: int
    held: np.ndarray
    shown: float
    examples: list


def watch(recording, times, channels, *settings):
    with patch("sleepmon.vitals.respiration.tracker.load_model", partial(held_out_model, recording.person)):
        return monitor(times, *settings, **channels)


def whole_night(data: Path, name: str, *settings):
    recording = read_recording(data, name)
    seen = watch(recording, recording.times, recording.channels, *settings)
    examples = fit_events.examples_from(recording, seen.steps) if recording.kind in fit_events.TRUST else []
    high_s, others = [change.time_s for change in seen.raised("high")], len(seen.raised("medium", "low"))
    hours, shown = recording.times[-1] / 3600, np.mean(seen.rates > 0)
    night = Night(name, recording.labels, hours, high_s, others, seen.held("high"), shown, examples)
    return night, seen.steps if recording.labels else []


def contactless_night(data: Path, name: str) -> Night:
    """A belt's night, judged as warily as the signal of a camera or a mat, which also feels the room."""
    with patch.object(WaveformSensor, "worn", new=False):
        return whole_night(data, name)[0]


def arrests(data: Path, name: str, count: int = ARRESTS) -> list[tuple[bool, bool]]:
    """For each arrest put in at a random time of clear breathing: whether it alarmed in 30 s and held, and was silent.

    The still stretch keeps the belt's noise, and adds a slowing heartbeat and drift.
    """
    recording, rng, results = read_recording(data, name), np.random.default_rng(0), []
    times, chest = recording.times[: 20 * (240 + ARREST_S)], recording.channels["chest"]
    after = times[4800:] - 240
    while len(results) < count:
        before = chest[(start := rng.integers(chest.size - 4800)) : start + 4800]
        size, hiss = np.median(np.ptp(before.reshape(-1, 100), axis=1)), np.median(abs(np.diff(before, 2))) / 1.65
        if size > 10 * hiss > 0:
            beats = np.interp(after, (0, 40), rng.uniform((55, 30), (85, 60))).cumsum() / 1200
            left = rng.uniform(0.01, 0.03) * np.sin(2 * np.pi * beats) + 0.05 * noise("drifting", after, start)
            still = before[-1] + size * left + hiss * rng.normal(size=after.size)
            seen = watch(recording, times, {"chest": np.concatenate((before, still))})
            results.append((bool(seen.held("high")[270:].all()), not np.any(seen.rates[265:] > 0)))
    return results


def labelled(night: Night, *kinds: str) -> list[Event]:
    return [Event(a, b - a, meaning(label)) for a, b, label in night.labels if meaning(label) in kinds]


def unexplained(night: Night) -> int:
    """High alarms with no labelled event from 25 s before to 5 s after."""
    return overlapped([Event(time_s - 25, 30, "alarm") for time_s in night.high_s], labelled(night, *AHI_KINDS)).count(
        False
    )


def end_to_end(nights: list[list[Event]]) -> list[Event]:
    """The events of several nights on one time axis, a day apart."""
    return [Event(e.start_s + 86_400 * n, e.duration_s, e.kind) for n, events in enumerate(nights) for e in events]


def per_8_h(count, nights) -> float:
    return 8 * count / sum(night.hours for night in nights)


def figures(data: Path):
    with ProcessPoolExecutor() as pool:
        names = names_in(data, "healthy", "sleep-lab", "apnea", "cpap-nights")
        watched = dict(zip(names, pool.map(partial(whole_night, data), names), strict=True))
        put_in = [each for some in pool.map(partial(arrests, data), names_in(data, "healthy")) for each in some]
        contactless = list(pool.map(partial(contactless_night, data), names_in(data, "healthy")))
        patients = [name for name in names if name.startswith("apnea/a")]
        futures = [pool.submit(whole_night, data, name, "alarms.tolerated_apnea_s=90") for name in patients]
        tolerated = [future.result()[0] for future in futures]
    nights = [night for night, _ in watched.values()]
    healthy, lab, cpap = ([n for n in nights if n.name.startswith(kind)] for kind in ("healthy", "sleep-lab", "cpap"))
    yield Figure("healthy: high alarms", per_8_h(sum(len(n.high_s) for n in healthy), healthy), "in 8 h", "real")
    yield Figure("healthy: the same, worst night", max(per_8_h(len(n.high_s), [n]) for n in healthy), "in 8 h", "real")
    yield Figure("healthy: other alarms", per_8_h(sum(n.others for n in healthy), healthy), "in 8 h", "real")
    yield Figure("healthy: time with a rate", np.mean([n.shown for n in healthy]), "share", "real")
    count = sum(len(n.high_s) for n in contactless)
    yield Figure("healthy: high alarms, judged as a contactless signal", per_8_h(count, contactless), "in 8 h", "real")
    for what, right in zip(("with no high alarm from 30 s on", "with a rate"), zip(*put_in, strict=True), strict=True):
        yield Figure(f"healthy: arrests put in {what}, of {len(right)}", len(right) - sum(right), "", "real")
    long = [n.held[int(a) : int(b) + 5].any() for n in lab for a, b, k in n.labels if "apnea" in k and b - a >= LONG_S]
    yield Figure(f"sleep-lab: long apneas with no high alarm, of {len(long)}", len(long) - sum(long), "", "real")
    for kind, some in (("sleep-lab", lab), ("CPAP", cpap)):
        count = sum(map(unexplained, some))
        yield Figure(f"{kind}: high alarms that no label explains", per_8_h(count, some), "in 8 h", "real")
    for how, some in (("by default", [watched[name][0] for name in patients]), ("with 90 s tolerated", tolerated)):
        count = sum(len(n.high_s) + n.others for n in some)
        yield Figure(f"severe apnea: alarms of any priority, {how}", per_8_h(count, some), "in 8 h", "real")
    yield from event_figures(data, watched)


def event_figures(data: Path, watched: dict):
    indices = {f"apnea/{row['file'].split('.')[0]}": float(row["ahi"]) for row in table(data / "apnea/index.csv")}
    ours, theirs, minutes, errors = [], [], [], {"sleep-lab": [], "apnea": []}
    for name, (night, steps) in watched.items():
        if (kind := name.split("/")[0]) not in errors:
            continue
        model = fit_events.fit([e for other, _ in watched.values() if other is not night for e in other.examples])
        events = [event for event in fit_events.rescore(steps, model) if event.kind in AHI_KINDS]
        truth = labelled(night, *AHI_KINDS)
        index = indices.get(name, len(truth) / night.hours)
        errors[kind].append(abs(len(events) / night.hours - index))
        yield Figure(f"{name}: index, against {index:.1f}", len(events) / night.hours, "events/h", "real")
        if kind == "apnea":
            epochs = labelled(night, "normal", "apnea")
            minutes += zip(overlapped(epochs, events), (epoch.kind == "apnea" for epoch in epochs), strict=True)
        else:
            awake = overlapped([Event(event.start_s, 1, "onset") for event in events], labelled(night, "wake"))
            ours.append([event for event, began_awake in zip(events, awake, strict=True) if not began_awake])
            theirs.append(truth)
    by_event = event_agreement(end_to_end(ours), end_to_end(theirs))
    yield Figure("sleep-lab: F1 by event, in sleep", by_event["f1"], "", "real")
    yield Figure(
        "Apnea-ECG: agreement by minute", epoch_agreement(*zip(*minutes, strict=True))["kappa"], "kappa", "real"
    )
    for kind, each in errors.items():
        yield Figure(f"{kind}: error of the index", np.mean(each), "events/h", "real")
