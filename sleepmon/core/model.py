"""What the pipeline concludes: the frozen types that pass from vitals to alarms, recording and consoles.

Nothing here imports NumPy, so that `sleepmon status` starts quickly. Arrays are in `samples`.
"""

from typing import Literal

from msgspec import Struct

State = Literal["searching", "breathing", "unstable", "apnea", "movement", "absent", "no_signal"]
BreathingState = Literal["searching", "breathing", "unstable", "apnea", "movement", "no_signal"]
Position = Literal["absent", "object", "sitting", "lying"]
Posture = Literal["supine", "prone", "left", "right", "side", "flat"]
"""`side` and `flat` come from sensors that cannot tell left from right, or supine from prone."""
Priority = Literal["high", "medium", "low"]
PRIORITIES: tuple[Priority, ...] = ("high", "medium", "low")
AHI_KINDS = ("apnea", "hypopnea")
"""The kinds of event that the apnea-hypopnea index counts."""
BREATHING_KINDS = (*AHI_KINDS, "pause", "hyperpnea", "tachypnea", "cheyne_stokes")

DAY_S = 86_400
SETTLE_S = 3
"""A change of position counts once it has lasted this long."""
SILENT_S = 3.0
"""A sensor or a channel that has given nothing for longer is lost."""
STUCK_S = 10.0
"""A sensor or channel that repeats one value for this long is stuck, since a working converter always shows noise."""
STUCK = "repeats one"
"""The reason given for a stuck signal contains these words. The time taken to detect it then also counts as lost."""
REVERSED = "seems reversed"
"""The fault of a sensor that has inverted a channel contains these words. Its breaths then cannot end an alarm."""


class Breath(Struct, frozen=True):
    """One breath."""

    time_s: float
    """The time of the end of inspiration."""
    duration_s: float
    volume: float
    """Trough to peak, in the units of the sensor's `breathing` signal."""


class Event(Struct, frozen=True):
    """A row of events.csv."""

    start_s: float
    duration_s: float
    kind: str
    detail: str = ""

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s


class BreathingReading(Struct, frozen=True):
    """The result of one sensor's breathing signal at a whole second, computed from past samples only."""

    time_s: float
    state: BreathingState
    rate: float | None = None
    """Breaths per minute, or None without evidence of a rhythm."""
    quality: float = 0.0
    """0 to 1: how far this signal can be trusted. It stays high through an apnea that the signal shows clearly."""
    last_breath_s: float | None = None
    """The last sign of real breathing. Alarms count from it, so noise must never advance it."""
    last_movement_s: float | None = None
    """The last large movement. A twitch does not advance it."""
    breath_size: float | None = None
    """The baseline amplitude, trough to peak, in the signal's units. It is held in a pause, and scales the plot."""
    breath_period_s: float | None = None
    """The baseline time from one breath to the next."""
    faded: bool = False
    """Whether the baseline amplitude has fallen to a fraction of what it was after the last movement."""
    exhaled_s: float | None = None
    """The time at which the last expiration ended."""


class PulseReading(Struct, frozen=True):
    """The result of one sensor's pulse signal at a whole second, computed from past samples only."""

    time_s: float
    rate: float | None = None
    """Beats per minute, or None without evidence of a rhythm."""
    quality: float = 0.0
    breathing_rate: float | None = None
    """The rate derived from respiratory sinus arrhythmia. It never raises or silences an alarm."""


class Vitals(Struct, frozen=True, omit_defaults=True):
    """What the operator sees of a bed at a whole second. Each value comes from the best sensor for it."""

    time_s: float
    state: State
    breathing_rate: float | None = None
    heart_rate: float | None = None
    position: Position | None = None
    posture: Posture | None = None
    place: str = ""
    """Where on the bed someone sits: `edge`, `middle`, or empty."""
    breathing_quality: float = 0.0
    heart_quality: float = 0.0
    breathing_from: str = ""
    """The sensor that the state and breathing rate come from."""
    heart_from: str = ""
    breathing_derived: bool = False
    """Whether the breathing rate is derived from the pulse, with no sensor measuring the breathing itself."""
    last_breath_s: float | None = None
    last_movement_s: float | None = None
    breath_size: float | None = None
    lost: tuple[tuple[str, str], ...] = ()
    """Each sensor that cannot see, or has lost a channel, with the reason."""
    breath_period_s: float | None = None
    breathing_faded: bool = False
    exhaled_s: float | None = None


class Alarm(Struct, frozen=True):
    """An alarm on display."""

    name: str
    priority: Priority
    detail: str
    raised_s: float
    active: bool = True
    """False once the cause has ended and the alarm only waits, latched, to be acknowledged."""
    acknowledged: bool = False
    ended_s: float | None = None
    """When the cause ended."""
    pause: Event | None = None
    """For an apnea alarm, the pause in breathing so far. It starts and ends earlier than the alarm."""


class AlarmChange(Struct, frozen=True):
    """A row of alarms.csv."""

    time_s: float
    alarm: str
    priority: Priority
    action: Literal["raised", "acknowledged", "cleared"]
    detail: str = ""
    user: str = ""


class Action(Struct, frozen=True):
    """A row of actions.csv: something an operator did."""

    time_s: float
    user: str = ""
    action: str = ""
    detail: str = ""


class SourceHealth(Struct, frozen=True):
    """How a live source is doing."""

    address: str
    """The address with any password removed."""
    problem: str = ""
    """Why no usable samples arrive, with the remedy. It is empty while the source works."""
    rate_hz: float = 0.0
    """Measured frames or samples a second."""
    dropped: int = 0
    """Frames lost to corruption or overload."""
    reconnects: int = 0


class Mark(Struct, frozen=True, array_like=True):
    """A point of a view. `x` runs from 0 at the left to 1, and `y` from 0 at the top to 1."""

    x: float
    y: float
    kind: Literal["inhale", "exhale", "moving", "still", "region", "joint"]


class View(Struct, frozen=True, omit_defaults=True):
    """What a sensor sees, small enough to draw in a terminal. A bed's views are drawn over one another."""

    kind: Literal["picture", "spots", "map", "overlay"]
    """A `picture` could identify the sleeper, so it is given only to `sleepmon aim`."""
    aspect: float
    """True width over true height."""
    columns: int = 0
    levels: bytes = b""
    """Brightness or pressure, 0-255, row by row; at most 128 x 128. Empty for spots and overlays."""
    marks: tuple[Mark, ...] = ()
    lines: tuple[tuple[float, float, float, float], ...] = ()
    """x0, y0, x1, y1, scaled as in `Mark`: bones, or the outline of a region."""
    caption: str = ""
