"""What an operator can ask of a live bed. Each action is recorded with the user's name."""

import logging
from collections.abc import Callable

import msgspec

from sleepmon.alarms.settings import LIMITS
from sleepmon.config.check import check_profile
from sleepmon.core.errors import SleepmonError, suggest
from sleepmon.core.model import Action, Event
from sleepmon.core.phrases import alarm_title
from sleepmon.core.samples import Progress
from sleepmon.monitor.bed import Bed
from sleepmon.monitor.protocol import MAX_STANDBY_MINUTES, Command, Reply

log = logging.getLogger(__name__)


def execute_command(bed: Bed, command: Command) -> Reply:
    """Carry out a command on a bed, record it, and return the reply."""
    if command.do == "status":
        return Reply(True, snapshot=bed.snapshot())
    progress = Progress()
    try:
        outcome = _ACTIONS[command.do](bed, command, progress)
    except SleepmonError as error:
        return Reply(False, str(error))
    progress.actions.append(Action(bed.clock.now(), command.user, command.do, outcome))
    log.info("%r: %s", command.user, outcome)
    bed.publish(progress)
    return Reply(True, outcome)


def _acknowledge(bed: Bed, command: Command, progress: Progress) -> str:
    """Acknowledge all alarms, or only the one that an `ack` names by `text` and `value`."""
    named = command.do == "ack" and command.text
    only = (command.text, command.value) if named and command.value is not None else None
    progress.alarms += bed.pipeline.board.acknowledge(bed.clock.now(), command.user, only)
    names = ", ".join(alarm_title(change.alarm) for change in progress.alarms)
    return f"acknowledged {names}" if names else "nothing to acknowledge"


def _pause(bed: Bed, command: Command, progress: Progress) -> str:
    paused = command.value != 0
    bed.pipeline.board.pause_audio(bed.clock.now(), paused=paused)
    return f"audio paused for {bed.profile.alarms.audio_pause_s:g} s" if paused else "audio on again"


def _note(bed: Bed, command: Command, progress: Progress) -> str:
    if not command.text.strip():
        raise SleepmonError("The note is empty.")
    text = f"{command.user}: {command.text.strip()}" if command.user else command.text.strip()
    progress.events.append(Event(bed.clock.now(), 0.0, "note", text))
    return "note added"


def _stand_by(bed: Bed, command: Command, progress: Progress) -> str:
    if command.value is None or not 0 <= command.value <= MAX_STANDBY_MINUTES:
        raise SleepmonError(f"A standby lasts up to {MAX_STANDBY_MINUTES} minutes, and 0 ends one.")
    bed.pipeline.standby_until_s = bed.clock.now() + 60 * command.value if command.value else 0.0
    if not command.value:
        return "standby ended"
    _acknowledge(bed, command, progress)
    return f"standby for {command.value:g} min"


def _relearn(bed: Bed, command: Command, progress: Progress) -> str:
    if not bed.pipeline.bedside.watches_breathing:
        raise SleepmonError("This profile does not watch breathing, so there is nothing to relearn.")
    bed.inputs.relearn()
    bed.pipeline.relearn()
    _acknowledge(bed, command, progress)
    return "relearning the breathing"


def _change_limit(bed: Bed, command: Command, progress: Progress) -> str:
    """Change one alarm limit, after validating it as a profile's would be."""
    if command.text not in LIMITS or command.value is None:
        raise SleepmonError(f"Give a value for one of {', '.join(LIMITS)}.{suggest(command.text, LIMITS)}")
    rules = bed.pipeline.rules
    before = getattr(rules.settings, command.text)
    alarms = msgspec.to_builtins(rules.settings) | {command.text: command.value}
    table = {"source": {"sensors": bed.profile.source.sensors}, "alarms": alarms}
    try:
        rules.settings = check_profile(table, "").alarms
    except SleepmonError as error:
        raise SleepmonError(
            str(error).removeprefix(": ").replace("alarms.", "").replace(" is not allowed", "")
        ) from None
    return f"{command.text} changed from {before:g} to {command.value:g}"


_ACTIONS: dict[str, Callable[[Bed, Command, Progress], str]] = {
    "ack": _acknowledge,
    "pause": _pause,
    "note": _note,
    "standby": _stand_by,
    "limit": _change_limit,
    "relearn": _relearn,
    "stop": lambda bed, command, progress: "stopping",
}
