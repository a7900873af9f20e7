"""The arrays that pass between stages: samples from sources, signals from sensors, and the pipeline's output."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sleepmon.core.model import Action, AlarmChange, Breath, Event, Vitals

Floats = NDArray[np.float64]
Float32s = NDArray[np.float32]
Mask = NDArray[np.bool_]
Image = NDArray[Any]


@dataclass(frozen=True, slots=True)
class Frame:
    """One picture: grey (height x width) or BGR (height x width x 3), 8 or 16 bits. Its size may change."""

    time_s: float
    image: Image


@dataclass(frozen=True, slots=True)
class Rows:
    """One or more rows of numbers. Times rise strictly, but may be uneven or have gaps. NaN is a missing value."""

    times: Floats
    values: Floats
    """One row for each time, and one column for each channel or cell."""
    names: tuple[str, ...] = ()
    """The name of each column. It is empty for a mat's cells."""


Sample = Frame | Rows


@dataclass(frozen=True, slots=True)
class Intake:
    """The kind and shape of input that a sensor needs from its source."""

    kind: Literal["video", "channels", "cells", "beats"]
    """`beats` gives `Rows` whose times are the heartbeats, with no columns."""
    colour: bool = False
    """For video, whether colour is wanted. If not, the source may give grey frames, which are cheaper."""
    channels: tuple[str, ...] = ()
    """For channels, the names wanted. A table gives those that it has, and a serial line gives them in this order."""
    cells: int = 0
    """For cells, the number in each frame."""


FactName = Literal["bed", "posture", "place", "blind", "fault"]


class Fact(NamedTuple):
    """Something that holds from `time_s` until the sensor says otherwise. An empty value means not known, or not so."""

    time_s: float
    name: FactName
    """`bed` is the sensor's evidence for `vitals.occupancy`: the bed looks `empty`, or holds an `object`, or `someone`,
    who may be seen to be `sitting` or `lying`. `posture` and `place` are as in `Vitals`. `blind` is the reason the
    sensor cannot see, and `fault` names a part of it that has failed while the rest carries on."""
    value: str


@dataclass(frozen=True, slots=True)
class LeadIn:
    """A sensor has found a new region, so from `times[-1]` on the channel has a new scale and perhaps a new sign.

    The values are the recent past measured the new way. They give a rate sooner, and are not recorded.
    """

    channel: Literal["breathing", "pulse"]
    times: Floats
    values: Floats


@dataclass(frozen=True, slots=True)
class Signals:
    """A stretch of a sensor's output. Times rise strictly from one stretch to the next, and NaN means not known.

    Channels with a meaning to the vitals, all optional:

    - `breathing` follows lung volume, in any unit, with inhaling upward where the sensor can tell. While chest and
      abdomen move against each other it is flat.
    - `chest` and `abdomen` are the two efforts, on the scale of `breathing`, both rising in a normal breath.
    - `flow` is airflow. Where it is known, `breathing` comes from it, and the efforts keep a scale of their own.
    - `movement` is 0 at rest, under 1 for a twitch or a moving hand, and 1 or more for a large movement.
    - `pulse` peaks once a heartbeat.
    - `breathing_quality` and `pulse_quality` run from 0 to 1, and are 1 where not given. They say how far the sensor
      trusts its measurement, not whether the sleeper breathes. Under 0.3 the channel starts no rate, and a
      breathing quality of 0 also ends one.
    - `pulse_gain`, 1 where not given, is the factor by which a sensor has turned `pulse` down while it is noisy, so
      that this is not taken for a pulse that has stopped.

    Any other channel is only recorded.
    """

    times: Floats
    channels: Mapping[str, Floats]
    facts: tuple[Fact, ...] = ()
    lead_ins: tuple[LeadIn, ...] = ()
    beats: Floats | None = None
    """Heartbeat times, from a sensor that is given them instead of a pulse wave."""
    tables: Mapping[str, Rows] = field(default_factory=dict)
    """Rows for further files of the night, by name: `joints` goes to joints.csv."""


@dataclass(slots=True)
class Progress:
    """The results that became final in one step of the pipeline. The recorder appends them to the night."""

    vitals: list[Vitals] = field(default_factory=list)
    waveforms: Rows | None = None
    """Every recorded channel on one even grid. It trails `vitals` by about a second."""
    breaths: list[Breath] = field(default_factory=list)
    beats: list[float] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    alarms: list[AlarmChange] = field(default_factory=list)
    actions: list[Action] = field(default_factory=list)
    tables: list[tuple[str, Rows]] = field(default_factory=list)
