"""Several nights side by side: those of one bed, or the latest of each."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import msgspec
import numpy as np
from msgspec import Struct

from sleepmon.core.model import AHI_KINDS
from sleepmon.recording.read import StoredNight
from sleepmon.reports.clock import started_at
from sleepmon.reports.episodes import AlarmEpisode, find_episodes
from sleepmon.reports.formatting import NOTICE, UNKNOWN, elided, number_text, percent_text, table_lines
from sleepmon.reports.nights import Status, status_of
from sleepmon.reports.overview import Overview, name_of_night
from sleepmon.reports.sheet import WIDTH
from sleepmon.scoring.scored import score_night
from sleepmon.scoring.summary import hourly_index, median_rate

HEADS = (
    ("Began", "Length", "Meas-", "Breaths", "Heart", "Est.", "Longest", "Sleep", "Bed", "Alarms"),
    ("", "h:mm", "ured", "/min", "/min", "AHI", "apnea s", "est.", "exits", "(high)"),
)
MIN_NAME_WIDTH = 6


class _Sleep(Struct):
    sleep_s: int | None


class TrendFigures(Struct):
    """The fields of summary.json that a trend needs."""

    duration_s: int
    measured_s: int
    breathing_rate: float | None
    breathing_rate_derived: bool
    heart_rate: float | None
    events_per_hour: float | None
    longest_apnea_s: float | None
    bed_exits: int
    sleep: _Sleep
    bed_exits_watched: bool = False


class TrendNight(Struct):
    """One row of a trend."""

    name: str
    bed: str
    """This is empty for an analysed file."""
    began: str
    """The local date and time, or empty."""
    simulated: bool
    status: Status
    figures: TrendFigures
    alarms: list[AlarmEpisode]
    live: bool

    @property
    def unanswered(self) -> bool:
        return self.live and any(alarm.unanswered for alarm in self.alarms)


def read_trend(folders: Sequence[Path]) -> list[TrendNight]:
    """Read nights, sorted by bed and then by time. Those with no start time come first, in the order given."""
    return sorted((_read(StoredNight(folder)) for folder in folders), key=lambda night: (night.bed, night.began))


def _read(night: StoredNight) -> TrendNight:
    try:
        figures = msgspec.convert(night.summary, TrendFigures)
    except msgspec.ValidationError:
        figures = msgspec.convert(score_night(night.folder, rescore=True).summary, TrendFigures)
    info, alarms = night.info, find_episodes(night.alarms())
    about = name_of_night(night), info.bed, _began(started_at(night)), info.simulated, status_of(night)
    return TrendNight(*about, figures, alarms, info.live)


def joined_night(bed: str, parts: Sequence[Overview]) -> TrendNight:
    """Combine into one row the parts of a night that was interrupted by restarts of its monitor."""
    each = [msgspec.convert(part.summary, TrendFigures) for part in parts]
    measured_s, events = sum(f.measured_s for f in each), sum(len(part.of_kind(*AHI_KINDS)) for part in parts)
    slept = [f.sleep.sleep_s for f in each if f.sleep.sleep_s is not None]
    figures = TrendFigures(
        duration_s=sum(f.duration_s for f in each),
        measured_s=measured_s,
        breathing_rate=median_rate(np.concatenate([part.breathing_rate for part in parts])),
        breathing_rate_derived=any(f.breathing_rate_derived for f in each),
        heart_rate=median_rate(np.concatenate([part.heart_rate for part in parts])),
        events_per_hour=hourly_index(events, measured_s),
        longest_apnea_s=max((f.longest_apnea_s for f in each if f.longest_apnea_s), default=None),
        bed_exits=sum(f.bed_exits for f in each),
        sleep=_Sleep(sum(slept) if slept else None),
        bed_exits_watched=any(f.bed_exits_watched for f in each),
    )
    alarms, last = [alarm for part in parts for alarm in part.alarms], parts[-1]
    about = bed, bed, _began(parts[0].clock.at(0)), last.info.simulated, last.status
    return TrendNight(*about, figures, alarms, last.info.live)


def _began(moment: datetime | None) -> str:
    return f"{moment:%Y-%m-%d %H:%M}" if moment else ""


def trend_cells(night: TrendNight) -> list[str]:
    """Format a row's figures, from the length onwards."""
    figures = night.figures
    return [
        "+" * (night.status != "closed") + _hours(figures.duration_s),
        percent_text(figures.measured_s, figures.duration_s),
        "~" * figures.breathing_rate_derived + number_text(figures.breathing_rate),
        number_text(figures.heart_rate, ".0f"),
        number_text(figures.events_per_hour),
        number_text(figures.longest_apnea_s, ".0f"),
        _hours(figures.sleep.sleep_s),
        str(figures.bed_exits) if figures.bed_exits or figures.bed_exits_watched else UNKNOWN,
        f"{'!' * night.unanswered}{len(night.alarms)} ({sum(alarm.priority == 'high' for alarm in night.alarms)})",
    ]


def trend_marks(nights: Sequence[TrendNight]) -> list[str]:
    """Return the legend for the marks that the table uses."""
    used = {
        "* SIMULATED.": any(night.simulated for night in nights),
        "! Not all acknowledged.": any(night.unanswered for night in nights),
        "+ Not closed.": any(night.status != "closed" for night in nights),
        "~ From the pulse.": any(night.figures.breathing_rate_derived for night in nights),
    }
    return [meaning for meaning, shown in used.items() if shown]


def mark_lines(nights: Sequence[TrendNight]) -> list[str]:
    return [" ".join(marks)] if (marks := trend_marks(nights)) else []


def trend_table(nights: Sequence[TrendNight], title: str, began: Sequence[str]) -> list[str]:
    """Return two heading lines and a line for each night. Names are shortened to the width that is left."""
    rows = [[when or UNKNOWN, *trend_cells(night)] for when, night in zip(began, nights, strict=True)]
    figures = table_lines([*HEADS, *rows], "<" + ">" * 9, gap=1)
    width = max(WIDTH - 1 - max(map(len, figures)), MIN_NAME_WIDTH)
    names = [title, "", *("*" * night.simulated + elided(night.name, width - night.simulated) for night in nights)]
    return table_lines(list(zip(names, figures, strict=True)), "<<", gap=1)


def trend_lines(nights: Sequence[TrendNight]) -> list[str]:
    return [*trend_table(nights, "Night", [night.began[5:10] for night in nights]), "", *mark_lines(nights), NOTICE]


def _hours(seconds: int | None) -> str:
    return UNKNOWN if seconds is None else "{}:{:02}".format(*divmod(round(seconds / 60), 60))
