"""The dialogs that the console shows before it sends a command, and its help text."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from sleepmon.console.dialogs import ChoiceDialog, Dialog, Form, definition_list, wrapped
from sleepmon.console.text import Line
from sleepmon.console.ward import WatchedBed
from sleepmon.core.errors import SleepmonError
from sleepmon.core.phrases import ALARMS, DISCLAIMER, limit_title
from sleepmon.monitor.protocol import MAX_NOTE_CHARACTERS, MAX_STANDBY_MINUTES, Command

KEYS = (
    ("a", "Acknowledge the alarm on the banner. One that still holds stays on show, and a high one sounds again."),
    ("w", "Show the waveform around that alarm, and scroll back through the night."),
    ("p", "Pause this bed's audio, or end the pause. A new alarm breaks through."),
    ("n", "Add a note to the night, with the time and your name."),
    ("s", "Standby for care: no alarms for some minutes, then it re-arms."),
    ("l", "Change the alarm limits, until the monitor is stopped."),
    ("r", "Then y: relearn the breathing, once you have seen that the sleeper is well."),
    ("t", "The dim night theme."),
    ("Tab", "Go to the bed on the banner. In the ward, arrows choose a bed, Enter opens it and Esc goes back."),
    ("q", "Quit. Outside the demo, the monitor runs on unless you stop it."),
)
LEGEND = f"!!! is high priority, !! medium and ! low. A rate shows as -- unless there is evidence for it. {DISCLAIMER}"


class Sender(Protocol):
    def send(self, bed: WatchedBed, *commands: Command) -> None: ...

    def say(self, text: str, role: str) -> None: ...


def help_lines(width: int) -> list[Line]:
    return [
        *definition_list(KEYS, width),
        (),
        *wrapped(LEGEND, width),
        (),
        *definition_list(list(ALARMS.values()), width),
    ]


def _note(bed: WatchedBed, sender: Sender) -> Dialog:
    done = _on_submit(bed, sender, lambda fields: [Command("note", text=fields["Note"])])
    return Form(f"Add a note to {bed.name}", {"Note": ""}, done, MAX_NOTE_CHARACTERS)


def _standby(bed: WatchedBed, sender: Sender) -> Dialog:
    done = _on_submit(bed, sender, lambda fields: [Command("standby", value=_number(fields["Minutes"]))])
    minutes = "0" if bed.current and bed.current.standby_s else "10"
    hint = f"At most {MAX_STANDBY_MINUTES}. 0 ends a standby."
    return Form(f"Hold the alarms of {bed.name}", {"Minutes": minutes}, done, hint=hint)


def _limits(bed: WatchedBed, sender: Sender) -> Dialog | None:
    """Make a form of the alarm limits for the vital signs that the bed measures."""
    given = bed.current.limits if bed.current else {}
    limits = {n: value for n, value in given.items() if bed.watches("heart" if n.startswith("heart") else "breathing")}

    def changes(fields: dict[str, str]) -> list[Command]:
        """Order the changes with those that widen a range first, so that a lower limit never passes its upper one."""
        changed = {name: value for name in limits if (value := _number(fields[limit_title(name)])) != limits[name]}
        order = sorted(changed, key=lambda name: _narrows(name, limits[name], changed[name]))
        return [Command("limit", text=name, value=changed[name]) for name in order]

    fields = {limit_title(name): f"{value:g}" for name, value in limits.items()}
    return Form(f"Alarm limits of {bed.name}", fields, _on_submit(bed, sender, changes)) if fields else None


def _narrows(name: str, old: float, new: float) -> bool:
    """Whether a change narrows a range. `apnea_s` is the lower bound of `tolerated_apnea_s`, for which 0 is off."""
    if name.endswith("low") or name == "apnea_s":
        return new > old
    return (new or math.inf) < (old or math.inf)


def _relearn(bed: WatchedBed, sender: Sender) -> Dialog:
    return ChoiceDialog(
        f"Relearn the breathing of {bed.name}?",
        "What the sensor shows next counts as normal.",
        {"y": "Yes: I have seen that the sleeper is breathing"},
        lambda answer: sender.send(bed, Command("relearn")),
    )


FORMS: dict[str, Callable[[WatchedBed, Sender], Dialog | None]] = {
    "n": _note,
    "s": _standby,
    "l": _limits,
    "r": _relearn,
}


def _on_submit(
    bed: WatchedBed, sender: Sender, commands: Callable[[dict[str, str]], list[Command]]
) -> Callable[[dict[str, str]], None]:
    """Make a form's callback, which turns its fields into commands and sends them or shows the error."""

    def done(fields: dict[str, str]) -> None:
        try:
            sender.send(bed, *commands(fields))
        except SleepmonError as error:
            sender.say(str(error), "bad")

    return done


def _number(text: str) -> float:
    with suppress(ValueError):
        if math.isfinite(value := float(text.replace(",", "."))):
            return value
    raise SleepmonError(f"Nothing changed: {text!r} is not a number.")
