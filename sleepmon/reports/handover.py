"""What is handed over about one night: as labelled phrases for people, and as JSON for scripts."""

from dataclasses import asdict
from typing import Any

import msgspec
import numpy as np

from sleepmon.alarms.repeated import FLOOD, FLOOD_WITHIN_S
from sleepmon.core.model import AHI_KINDS, BREATHING_KINDS, Event
from sleepmon.core.phrases import alarm_title
from sleepmon.core.samples import Floats
from sleepmon.reports.episodes import tally_alarms
from sleepmon.reports.formatting import NOTICE, SIMULATED, length_text, name_of, percent_text
from sleepmon.reports.overview import Overview
from sleepmon.reports.series import percentile_range
from sleepmon.scoring.summary import MIN_BAND_S, MIN_EXIT_S, hourly_index

MAX_LISTED_EXITS = 3
"""The times of bed exits are listed only if there are at most this many."""
MAX_KINDS = 3
"""Further kinds of alarm are counted together."""
MIN_STAGED_SHARE = 0.9
"""If less than this share of the time in bed was staged, the efficiency also states the staged time."""


def headline(night: Overview) -> str:
    """Return the night's start, end and length as one line."""
    began, ended, length = night.clock.at(0), night.clock.at(night.duration_s), length_text(night.duration_s)
    if began is None or ended is None:
        return f"{length}, start time not known"
    return f"{began:%a %Y-%m-%d %H:%M} to {ended:%a %H:%M} ({length})"


def cautions(night: Overview) -> list[str]:
    """List the warnings that must be read before any figure."""
    restarted = any(action.action == "restart" for action in night.actions)
    return [
        *[SIMULATED] * night.info.simulated,
        *[f"This night is {night.status}."] * (night.status != "closed"),
        *["It follows a monitor that died: bare `sleepmon report` adds that part."] * restarted,
    ]


def facts(night: Overview) -> dict[str, list[str]]:
    """Return the handover as phrases under each label. Labels with no phrases are left out."""
    found = {
        "Measured": _measured(night),
        "Breathing": _rate(night.breathing_rate, night.summary["breathing_rate"], derived=night.derived),
        "Heart": _rate(night.heart_rate, night.summary["heart_rate"]) if night.summary["heart_rate"] else [],
        "Index": _index(night.summary),
        "Events": _events(night.summary),
        "Apneas": _apneas(night),
        "Sleep": _sleep(night.summary["sleep"]),
        "Posture": _shares(night.summary["posture_s"]),
        "Bed exits": _exits(night),
        "Advice": _advice(night),
        "Alarms": _alarms(night),  # Last, as their list follows.
    }
    return {label: phrases for label, phrases in found.items() if phrases}


def per_hour(summary: dict[str, Any]) -> dict[str, float | None]:
    """Return hourly indices: breathing events over the measured time, and movements over the time in bed."""
    seconds = dict.fromkeys(BREATHING_KINDS, summary["measured_s"])
    seconds["movement"] = summary["sleep"]["time_in_bed_s"]
    return {kind: hourly_index(summary["counts"][kind], over_s) for kind, over_s in seconds.items()}


def as_json(night: Overview) -> dict[str, Any]:
    """Return the contents of summary.json, with the night's details, alarms, actions and notes added."""
    clock, longest = night.clock, longest_apnea(night)
    return night.summary | {
        "notice": NOTICE,
        "night": str(night.stored.folder),
        "bed": night.info.bed,
        "simulated": night.info.simulated,
        "live": night.info.live,
        "status": night.status,
        "started": clock.iso(0),
        "ended": clock.iso(night.duration_s),
        "breathing_rate_range": _rounded(percentile_range(night.breathing_rate)),
        "heart_rate_range": _rounded(percentile_range(night.heart_rate)),
        "per_hour": per_hour(night.summary),
        "longest_apnea_start_s": longest.start_s if longest else None,
        "alarms": [asdict(a) | {"waited_s": a.waited_s, "clock": clock.iso(a.raised_s)} for a in night.alarms],
        "actions": [msgspec.structs.asdict(a) | {"clock": clock.iso(a.time_s)} for a in night.actions],
        "notes": [
            {"time_s": n.start_s, "text": n.detail, "clock": clock.iso(n.start_s)} for n in night.of_kind("note")
        ],
    }


def _rounded(pair: tuple[float, float] | None) -> list[float] | None:
    return [round(value, 1) for value in pair] if pair else None


def _measured(night: Overview) -> list[str]:
    summary = night.summary
    measured_s = summary["measured_s"]
    if measured_s:
        watched = f"breathing for {length_text(measured_s)} ({percent_text(measured_s, night.duration_s)})"
    elif any(summary["counts"][kind] for kind in BREATHING_KINDS):
        watched = "too little breathing for any figure but the events"
    elif summary["heart_rate"] or summary["breathing_rate"] or summary["pulse_apnea_s"]:
        watched = "the pulse only: a pause in breathing would NOT have been seen"
    else:
        watched = "breathing NOT MEASURED"
    lost = {"no signal": summary["no_signal_s"], "bed empty": summary["out_of_bed_s"]}
    return [watched, *(f"{name} {length_text(seconds)}" for name, seconds in lost.items() if seconds)]


def _rate(series: Floats, median: float | None, *, derived: bool = False) -> list[str]:
    if median is None or not (typical := percentile_range(series)):
        return ["no rate was found"]
    return [
        f"{median:.1f}/min{' (derived from the pulse)' * derived}",
        f"mostly {typical[0]:.0f}-{typical[1]:.0f}",
        f"known {percent_text(int(np.isfinite(series).sum()), series.size)} of the time",
    ]


def _index(summary: dict[str, Any]) -> list[str]:
    if summary["events_per_hour"] is None:
        return ["no estimated AHI: too little breathing was measured"]
    too_short = f"no severity band from under {MIN_BAND_S // 3600} h"
    band = f"{summary['band']} range" if summary["band"] else too_short
    return [f"estimated AHI {summary['events_per_hour']:.1f} an hour ({band})"]


def _events(summary: dict[str, Any]) -> list[str]:
    """A count of 0 is given only for apneas and hypopneas, and only if they would have been seen."""
    return [
        f"{name_of(kind)} {summary['counts'][kind]}{f' ({rate:.1f}/h)' if rate else ''}"
        for kind, rate in per_hour(summary).items()
        if summary["counts"][kind] or (kind in AHI_KINDS and summary["measured_s"])
    ]


def longest_apnea(night: Overview) -> Event | None:
    return max(night.of_kind("apnea"), key=lambda event: event.duration_s, default=None)


def _apneas(night: Overview) -> list[str]:
    suspected_s = night.summary["pulse_apnea_s"]
    suspected = [f"suspected from the pulse for {length_text(suspected_s)}"] * bool(suspected_s)
    if not (longest := longest_apnea(night)):
        alarmed = any(alarm.alarm == "apnea" for alarm in night.alarms)
        return ["none scored, though the alarm rang: see its waveform in review"] * alarmed + suspected
    return [
        f"longest {length_text(longest.duration_s)} at {night.clock.text(longest.start_s)}",
        *(f"{count} {name}" for name, count in night.summary["apnea_types"].items() if count),
        *suspected,
    ]


def _sleep(sleep: dict[str, Any]) -> list[str]:
    if sleep["sleep_s"] is None:
        return []
    stages = {name: seconds for name, seconds in sleep["stage_s"].items() if name != "sleep"}
    partly = sleep["staged_s"] < MIN_STAGED_SHARE * sleep["time_in_bed_s"]
    judged = f" of the {length_text(sleep['staged_s'])} that could be judged" * partly
    return [
        f"estimate from {' and '.join(sleep['from'])}: {length_text(sleep['sleep_s'])}",
        f"efficiency {sleep['efficiency']:.0%}{judged}",
        *([] if sleep["awakenings"] is None else [f"awakenings {sleep['awakenings']}"]),
        *(f"{name_of(name)} {length_text(seconds)}" for name, seconds in stages.items() if seconds),
    ]


def _shares(seconds: dict[str, int]) -> list[str]:
    ordered = sorted(seconds, key=lambda name: -seconds[name])
    return [f"{name} {percent_text(seconds[name], sum(seconds.values()))}" for name in ordered]


def _exits(night: Overview) -> list[str]:
    count = night.summary["bed_exits"]
    if not count:
        if any(alarm.alarm == "bed_exit" for alarm in night.alarms):
            return [f"none of {MIN_EXIT_S} s or more, though the alarm rang"]
        return ["none" if night.summary["bed_exits_watched"] else "not known: no sensor watched for them"]
    # A bed that is empty before the sleeper first lies down has not been left.
    first_s = int(night.scored.timeline.was("breathing").argmax()) + 1
    away = [e for e in night.of_kind("absent") if e.duration_s >= MIN_EXIT_S and e.start_s >= first_s]
    timed = [f"at {night.clock.text(e.start_s, seconds=False)} for {length_text(e.duration_s)}" for e in away]
    return [str(count), *(timed if len(timed) == count <= MAX_LISTED_EXITS else [])]


def _advice(night: Overview) -> list[str]:
    raised_s = [alarm.start_s for alarm in night.alarms if alarm.alarm == "apnea"]
    flooded = any(b - a <= FLOOD_WITHIN_S for a, b in zip(raised_s, raised_s[FLOOD - 1 :], strict=False))
    return ["many apnea alarms: for known apneas, set alarms.tolerated_apnea_s"] * flooded


def _alarms(night: Overview) -> list[str]:
    tallies = tally_alarms(night.alarms)
    counts = [f"{len(tally.episodes)} {alarm_title(tally.worst.alarm)}" for tally in tallies[:MAX_KINDS]]
    counts += [f"{sum(len(tally.episodes) for tally in tallies[MAX_KINDS:])} more"] * (len(tallies) > MAX_KINDS)
    if not counts or not night.info.live:
        return [*counts[:-1], f"{counts[-1]} would have sounded"] if counts else ["none"]
    waits = [alarm.waited_s for alarm in night.alarms if alarm.waited_s is not None]
    unanswered = sum(alarm.unanswered for alarm in night.alarms)
    return [
        *counts,
        *[f"{unanswered} not acknowledged"] * bool(unanswered),
        *([f"longest wait {length_text(max(waits))}"] if waits else []),
    ]
