"""The JSON messages between a monitor and its clients. Each is one line on the socket, or one MQTT message."""

from collections.abc import AsyncIterator
from typing import Annotated, Literal, Protocol

import msgspec
from msgspec import Meta, Struct

from sleepmon.core.model import Alarm, Event, SourceHealth, View, Vitals

MAX_BEDS = 1000
MAX_COMMAND_BYTES = 8 * 1024
MAX_SNAPSHOT_BYTES = 1024 * 1024
MAX_NOTE_CHARACTERS = 500
MAX_STANDBY_MINUTES = 120
WAVE_HISTORY_S = 60
TREND_STEP_S = 10
TREND_HISTORY_S = 3600
WAVES = ("breathing", "movement", "pulse")
TRENDS = ("breathing_rate", "heart_rate")
OBSCURED = "breathing_hidden"
"""This series has one value a second: 0 while breathing is tracked, 1 while it is not, and 2 during movement."""

Verb = Literal["status", "watch", "ack", "pause", "note", "standby", "limit", "relearn", "stop"]


class Wave(Struct, frozen=True):
    """The end of an evenly sampled series. None is a gap."""

    end_s: float
    """The time of the last value, on the clock of `Vitals.time_s`."""
    rate_hz: Annotated[float, Meta(ge=0.01, le=100)]
    values: list[float | None]


class Snapshot(Struct, frozen=True, omit_defaults=True):
    """A bed as it is now. A watcher gets two a second."""

    bed: str
    profile: str
    started: float
    """Unix time of this run's `time_s` 0, by the wall clock as it is now."""
    sent: float
    """Unix time."""
    run: str
    """A random ID of this run. It changes at a restart, when times begin again from 0."""
    vitals: Vitals
    watches: tuple[Literal["breathing", "heart"], ...]
    """What the profile's sensors can measure."""
    alarms: tuple[Alarm, ...] = ()
    """Highest priority first."""
    sounding: Literal["high", "medium", "low", ""] = ""
    """The priority that should be heard now, after acknowledgements and the audio pause."""
    audio_paused_s: float = 0.0
    standby_s: float = 0.0
    """Like `audio_paused_s`, this is the number of seconds left."""
    breath_ml: float | None = None
    """The volume of the last few breaths, where a sensor measures millilitres."""
    simulated: bool = False
    sources: tuple[SourceHealth, ...] = ()
    notes: tuple[str, ...] = ()
    """What the operator should know: no speaker, dropped frames, a measure that the hardware cannot give."""
    waves: dict[str, Wave] = {}
    """Those of `WAVES` and `TRENDS` that the bed has, and `OBSCURED` beside the breathing.

    A watcher's first snapshot has their whole history. Later ones have only the last seconds, which overlap.
    """
    events: tuple[Event, ...] = ()
    """The most recent, oldest first. An alarm that has ended is one of the kind `alarm`, with its name as detail."""
    counts: dict[str, int] = {}
    """Events of this night, by kind."""
    posture_s: dict[str, float] = {}
    """Time in each posture this night."""
    limits: dict[str, float] = {}
    """The alarm limits that a `limit` command may change, by their names in `[alarms]`."""
    views: tuple[View, ...] = ()
    night: str = ""
    """The folder being written."""
    night_start_s: float = 0.0
    """The `time_s` that the times in that folder count from."""
    stopping: bool = False
    """Whether the monitor was told to stop, so that this is its last snapshot."""


class Command(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """A client's request. `watch` is answered with snapshots until the connection closes, the rest with a `Reply`."""

    do: Verb
    user: Annotated[str, Meta(max_length=64)] = ""
    """The operator's name, for the log."""
    text: Annotated[str, Meta(max_length=MAX_NOTE_CHARACTERS)] = ""
    """The note, or the name of the limit or alarm."""
    value: float | None = None
    """The new limit, or minutes of standby. 0 ends a standby or an audio pause.

    An `ack` that gives an alarm's name and its `raised_s` answers that alarm alone. Any other answers them all.
    """
    id: Annotated[str, Meta(max_length=64)] = ""
    """A request ID that the reply repeats. It is needed only through a broker."""


class Reply(Struct, frozen=True, omit_defaults=True):
    """A monitor's answer to a command."""

    ok: bool
    message: str = ""
    snapshot: Snapshot | None = None
    """This is given only in reply to `status`."""
    id: str = ""


def read_command(message: bytes) -> Command | Reply:
    """Decode a command. If it is invalid, return the reply that refuses it."""
    if len(message) > MAX_COMMAND_BYTES:
        return Reply(False, f"A command may have at most {MAX_COMMAND_BYTES} bytes.")
    try:
        return msgspec.json.decode(message, type=Command)
    except (ValueError, RecursionError) as error:
        return Reply(False, f"Not a valid command: {error}.")


class Expected(Struct, frozen=True):
    """An update which says that a bed exists, before any snapshot has come from it."""

    bed: str


class Lost(Struct, frozen=True):
    """An update which says that the feed has lost a bed. The console itself detects a bed that only goes quiet."""

    bed: str
    reason: str


FeedUpdate = Snapshot | Expected | Lost


class WardFeed(Protocol):
    """Where a console gets its beds: the sockets of this box, or a broker."""

    quiet_s: float
    """A bed with no snapshot for this long is lost."""

    @property
    def problem(self) -> str:
        """What is wrong with the feed itself, for the operator. It is empty while the feed works."""

    def updates(self) -> AsyncIterator[FeedUpdate]:
        """Yield the updates of every bed indefinitely, reconnecting as needed."""

    async def send(self, bed: str, command: Command) -> Reply:
        """Send a command to a bed. It never raises: a failure is returned as a reply that is not `ok`."""


def obscured_level(vitals: Vitals) -> int:
    """The value of `OBSCURED` in one second."""
    return 0 if vitals.state in ("breathing", "unstable", "apnea") else 2 if vitals.state == "movement" else 1
