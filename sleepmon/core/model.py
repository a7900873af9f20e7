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
"""One that has repeated the same value for this long is stuck, since any working converter shows some noise."""
STUCK = "repeats one"
"""These words are in the reason for such a loss. The time that it took to notice then counts as lost too."""
REVERSED = "seems reversed"
"""These words are in the fault of a sensor that has turned a channel round. Its breaths then end no alarm."""


class Breath(Struct, frozen=True):
    """One breath."""

    time_s: float
    """The end of inhaling."""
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
    """What one sensor's breathing signal shows at a whole second, from the past alone."""

    time_s: float
    state: BreathingState
    rate: float | None = None
    """Breaths a minute, only on evidence."""
    quality: float = 0.0
    """0 to 1: how far this signal can be trusted. It stays high through an apnea that the signal shows clearly."""
    last_breath_s: float | None = None
    """The last sign of real breathing. Alarms count from it, so noise must never advance it."""
    last_movement_s: float | None = None
    """The last large movement. A twitch does not advance it."""
    breath_size: float | None = None
    """The usual breath, trough to peak, in the signal's units. It is held through a pause, and scales the plot."""
    breath_period_s: float | None = None
    """The usual time from one breath to the next."""
    faded: bool = False
    """The usual breath has shrunk to a fraction of what it was after the last movement."""
    exhaled_s: float | None = None
    """When the last breath had been let out."""


class PulseReading(Struct, frozen=True):
    """What one sensor's pulse shows at a whole second, from the past alone."""

    time_s: float
    rate: float | None = None
    """Beats a minute, only on evidence."""
    quality: float = 0.0
    breathing_rate: float | None = None
    """Derived from the swing of the pulse rate. A hint: it never raises or silences an alarm."""


class Vitals(Struct, frozen=True, omit_defaults=True):
    """What the operator sees of a bed at a whole second: the best of its sensors, from the past alone."""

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
    """The breathing rate comes from the pulse, and nothing watches the breathing itself."""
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
    """For an apnea, the pause itself so far. It began before the alarm, and it ends before the alarm does."""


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
    """Without any password."""
    problem: str = ""
    """Why nothing usable arrives, with the cure. Empty while all is well."""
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
    """A `picture` shows the sleeper, so only `sleepmon aim` gets one."""
    aspect: float
    """True width over true height."""
    columns: int = 0
    levels: bytes = b""
    """Brightness or pressure, 0-255, row by row; at most 128 x 128. Empty for spots and overlays."""
    marks: tuple[Mark, ...] = ()
    lines: tuple[tuple[float, float, float, float], ...] = ()
    """x0, y0, x1, y1, scaled as in `Mark`: bones, or the outline of a region."""
    caption: str = ""
