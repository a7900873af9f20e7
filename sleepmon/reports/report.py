"""`sleepmon report`: one night's handover, several nights' trend or every bed's handover, in the form asked for."""

import json
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from sleepmon.reports.handover import as_json
from sleepmon.reports.overview import Overview
from sleepmon.reports.page import night_page, trend_page, ward_page
from sleepmon.reports.sheet import sheet_lines
from sleepmon.reports.trend import read_trend, trend_lines
from sleepmon.reports.ward import read_ward, ward_lines


def report_text(folders: Sequence[Path], *, whole: bool = False, ward: bool = False) -> str:
    """Return a report as text. The folders are nights, or beds if `ward` is set. `whole` keeps every list uncut."""
    if ward:
        return "\n".join(ward_lines(read_ward(folders), datetime.now(), whole=whole))
    one = len(folders) == 1
    return "\n".join(sheet_lines(Overview(folders[0]), whole=whole) if one else trend_lines(read_trend(folders)))


def report_page(folders: Sequence[Path], *, whole: bool = False, ward: bool = False) -> str:
    """As `report_text`, in HTML."""
    if ward:
        return ward_page(read_ward(folders), datetime.now(), whole=whole)
    one = len(folders) == 1
    return night_page(Overview(folders[0]), whole=whole) if one else trend_page(read_trend(folders), whole=whole)


def report_json(folders: Sequence[Path], *, as_list: bool) -> str:
    nights = [as_json(Overview(folder)) for folder in folders]
    return json.dumps(nights if as_list else nights[0], indent=2)
