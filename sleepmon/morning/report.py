"""`sleepmon report`: one night's handover or several nights' trend, in the form that is asked for."""

import json
from collections.abc import Sequence
from pathlib import Path

from sleepmon.morning.handover import as_json
from sleepmon.morning.output import writing
from sleepmon.morning.overview import Overview
from sleepmon.morning.page import night_page, trend_page
from sleepmon.morning.sheet import sheet_lines
from sleepmon.morning.trend import read_trend, trend_lines


def report_text(folders: Sequence[Path], *, whole: bool = False) -> str:
    one = len(folders) == 1
    return "\n".join(sheet_lines(Overview(folders[0]), whole=whole) if one else trend_lines(read_trend(folders)))


def report_json(folders: Sequence[Path], *, as_list: bool) -> str:
    nights = [as_json(Overview(folder)) for folder in folders]
    return json.dumps(nights if as_list else nights[0], indent=2)


def write_page(folders: Sequence[Path], out: Path, *, overwrite: bool = False) -> None:
    with writing(out, overwrite=overwrite) as file:
        page = night_page(Overview(folders[0])) if len(folders) == 1 else trend_page(read_trend(folders))
        file.write(page.encode())
