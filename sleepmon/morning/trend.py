"""Several nights side by side."""

from collections.abc import Sequence
from pathlib import Path

import msgspec
from msgspec import Struct

from sleepmon.morning.clock import started_at
from sleepmon.morning.episodes import find_episodes
from sleepmon.morning.nights import Status, status_of
from sleepmon.morning.overview import name_of_night
from sleepmon.morning.words import NOTICE, UNKNOWN, number_text, percent_text, shortened, table_lines
from sleepmon.night.scored import score_night
from sleepmon.recording.read import StoredNight

HEADS = (
    ("Night", "Began", "Length", "Meas-", "Breaths", "Heart", "Index", "Longest", "Sleep", "Bed", "Alarms"),
    ("", "", "h:mm", "ured", "/min", "/min", "est.", "apnea s", "est.", "exits", "(high)"),
)
NAME_WIDTH = 10


class _Sleep(Struct):
    sleep_s: int | None


class Figures(Struct):
    """What a trend needs of summary.json."""

    duration_s: int
    measured_s: int
    breathing_rate: float | None
    breathing_rate_derived: bool
    heart_rate: float | None
    events_per_hour: float | None
    longest_apnea_s: float | None
    bed_exits: int
    sleep: _Sleep


class TrendNight(Struct):
    name: str
    began: str
    """The local date and time, or empty."""
    simulated: bool
    status: Status
    figures: Figures
    alarms: int
    high_alarms: int


def read_trend(folders: Sequence[Path]) -> list[TrendNight]:
    """In order of time. Nights with no start time come first, in the order given."""
    return sorted((_read(StoredNight(folder)) for folder in folders), key=lambda night: night.began)


def _read(night: StoredNight) -> TrendNight:
    try:
        figures = msgspec.convert(night.summary, Figures)
    except msgspec.ValidationError:
        figures = msgspec.convert(score_night(night.folder, rescore=True).summary, Figures)
    priorities, started = [alarm.priority for alarm in find_episodes(night.alarms())], started_at(night)
    began = f"{started:%Y-%m-%d %H:%M}" if started else ""
    about = name_of_night(night), began, night.info.simulated, status_of(night)
    return TrendNight(*about, figures, len(priorities), priorities.count("high"))


def trend_cells(night: TrendNight) -> list[str]:
    """The figures of a row, from its length on."""
    figures = night.figures
    return [
        "+" * (night.status != "closed") + _hours(figures.duration_s),
        percent_text(figures.measured_s, figures.duration_s),
        "~" * figures.breathing_rate_derived + number_text(figures.breathing_rate),
        number_text(figures.heart_rate, ".0f"),
        number_text(figures.events_per_hour),
        number_text(figures.longest_apnea_s, ".0f"),
        _hours(figures.sleep.sleep_s),
        str(figures.bed_exits),
        f"{night.alarms} ({night.high_alarms})",
    ]


def trend_marks(nights: Sequence[TrendNight]) -> list[str]:
    """What the marks in the table mean."""
    used = {
        "* SIMULATED.": any(night.simulated for night in nights),
        "+ Cut short, or still being written.": any(night.status != "closed" for night in nights),
        "~ Derived from the pulse.": any(night.figures.breathing_rate_derived for night in nights),
    }
    return [meaning for meaning, shown in used.items() if shown]


def trend_lines(nights: Sequence[TrendNight]) -> list[str]:
    rows = [
        ["*" * night.simulated + shortened(night.name, NAME_WIDTH), night.began[5:10] or UNKNOWN, *trend_cells(night)]
        for night in nights
    ]
    return [
        *table_lines([*HEADS, *rows], "<<" + ">" * 9, gap=1),
        "",
        *filter(None, [" ".join(trend_marks(nights)), NOTICE]),
    ]


def _hours(seconds: int | None) -> str:
    return UNKNOWN if seconds is None else "{}:{:02}".format(*divmod(round(seconds / 60), 60))
