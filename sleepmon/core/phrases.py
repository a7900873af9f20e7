"""The wording of states and alarms, and the order of names, shared by the console and the command line."""

import re

from sleepmon.core.model import Alarm, Priority, Vitals

DISCLAIMER = "Not a medical device."
STARTING_S = 3
ALARMS = {  # Each alarm's title, and the advice to the operator.
    "apnea": ("APNEA", "Go to the bed now and check breathing."),
    "no_breathing_found": ("NO BREATHING FOUND", "Go to the bed now. If all is well, check the sensor's view."),
    "monitor_lost": ("MONITOR LOST", "Check the sleeper, then restart the monitor."),
    "breathing_rate_low": ("BREATHING SLOW", "Check the sleeper."),
    "breathing_rate_high": ("BREATHING FAST", "Check the sleeper."),
    "breathing_shallow": ("BREATHING SHALLOW", "Check the sleeper and the sensor. If both are well, relearn."),
    "repeated_apneas": ("REPEATED APNEAS", "Check the sleeper. A turn onto the side may help."),
    "heart_rate_low": ("HEART RATE LOW", "Check the sleeper, and take the pulse."),
    "heart_rate_high": ("HEART RATE HIGH", "Check the sleeper, and take the pulse."),
    "bed_exit": ("BED EXIT", "Find the sleeper, who may have fallen."),
    "signal_lost": ("SIGNAL LOST", "Check the sleeper, then the sensor and its cable."),
    "recording_failed": ("NOT RECORDING", "Alarms still work. Free or mend the disk."),
    "monitor_fault": ("MONITOR FAULT", "A part has restarted. Check the sleeper, and report it."),
    "still_load": ("STILL LOAD ON BED", "Check that it is not a child. If it is a thing, take it off."),
    "bed_edge": ("ON THE BED EDGE", "The sleeper may be about to get up."),
    "reposition_due": ("REPOSITION DUE", "Help the sleeper to turn."),
    "sound_failed": ("NO SOUND", "Only consoles will ring. Check the box's speaker."),
    "monitor_stopped": ("MONITOR STOPPED", "Someone has stopped it. Nothing watches this bed."),
}
MARKS = {"high": "!!!", "medium": "!!", "low": "!"}
"""These marks go with every alarm, so that its priority is never shown by colour alone."""


def alarm_title(name: str) -> str:
    return ALARMS[name][0] if name in ALARMS else name.replace("_", " ").upper()


def marked_title(name: str, priority: Priority) -> str:
    """An alarm's title after the mark of its priority, as in `!!! APNEA`."""
    return f"{MARKS[priority]} {alarm_title(name)}"


def alarm_advice(alarm: Alarm) -> str:
    if not alarm.active:
        return "It is over. Look in on the sleeper."
    return ALARMS[alarm.name][1] if alarm.name in ALARMS else "Check the sleeper."


def limit_title(name: str) -> str:
    """The label of an `[alarms]` setting, with its unit."""
    delays = {"apnea_s": "apnea delay, s", "tolerated_apnea_s": "tolerated apnea, s (0: off)"}
    return delays.get(name, f"{name.replace('_', ' ')}, /min")


def alarm_line(alarm: Alarm) -> str:
    status = " (acknowledged)" if alarm.acknowledged else "" if alarm.active else " (ended, not acknowledged)"
    pause = None if alarm.active else alarm.pause
    detail = f"the pause lasted {clock_text(pause.duration_s)}" if pause else alarm.detail
    return f"{marked_title(alarm.name, alarm.priority)}{status}: {detail}"


def state_words(vitals: Vitals, watches_breathing: bool = True) -> str:
    if vitals.state == "no_signal" and 0 < vitals.time_s <= STARTING_S:
        return "starting"
    if vitals.state == "searching" and not watches_breathing:
        return "pulse only" if vitals.heart_rate is not None else "searching"
    return {"no_signal": "no signal", "absent": "bed empty"}.get(vitals.state, vitals.state)


def position_words(vitals: Vitals) -> str:
    if vitals.position == "lying":
        return f"lying {({'side': 'on the side'}).get(vitals.posture or '', vitals.posture or '')}".strip()
    if vitals.position == "sitting":
        return "sitting on the edge" if vitals.place == "edge" else "sitting"
    return "an object on it" if vitals.position == "object" else ""


def rate_text(rate: float | None) -> str:
    return "--" if rate is None else f"{rate:.0f}"


def vitals_line(vitals: Vitals, watches: tuple[str, ...]) -> str:
    parts = [state_words(vitals, "breathing" in watches), position_words(vitals)]
    if "breathing" in watches or vitals.breathing_rate is not None:
        parts.append(f"breaths {rate_text(vitals.breathing_rate)}/min{' (derived)' * vitals.breathing_derived}")
    if "heart" in watches:
        parts.append(f"heart {rate_text(vitals.heart_rate)}/min")
    return ", ".join(filter(None, parts))


def clock_text(seconds: float) -> str:
    """A length of time as m:ss, or h:mm:ss."""
    minutes, second = divmod(max(round(seconds), 0), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}" if minutes >= 60 else f"{minutes}:{second:02}"


def printable(text: str) -> str:
    """Replace control characters with spaces, so that the text cannot send commands to a terminal."""
    return text if text.isprintable() else "".join(letter if letter.isprintable() else " " for letter in text)


def natural_key(name: str) -> list[str | int]:
    """A sort key that reads numbers as people do, so that bed2 comes before bed10."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", name.lower()))]
