"""`sleepmon plot`."""

from pathlib import Path

import click

from sleepmon.cli import options
from sleepmon.core.errors import SleepmonError


@click.command()
@click.argument("night", type=options.PATH)
@click.option("--out", required=True, type=options.PATH, metavar="FILE", help="The .svg, .png or .pdf file to write.")
@click.option("--from", "start", metavar="TIME", help="Seconds from the start, or H:MM[:SS] on the night's clock.")
@click.option("--to", "end", metavar="TIME", help="The end of the stretch, written as for --from.")
@click.option("--event", metavar="KIND[:N]", help="The longest event of a kind, or its Nth, with a minute each side.")
@click.option("--tracks", default="", metavar="A,B", help="What to draw, from the top. Default: what suits the length.")
@click.option(
    "--width", type=click.IntRange(80, 500), default=180, show_default=True, metavar="MM", help="The printed width."
)
@click.option("--overwrite", is_flag=True, help="Replace the file if it is already there.")
@options.logs
def command(
    night: Path,
    out: Path,
    start: str | None,
    end: str | None,
    event: str | None,
    tracks: str,
    width: int,
    overwrite: bool,
    logs: Path,
) -> None:
    """Draw a night, a stretch of it or one event. A bed's name stands for its latest night.

    The tracks are states, stage, breathing_rate, heart_rate, posture, events, and each column of waveforms.csv.

    \b
    Examples:
      sleepmon plot night1 --out night1.svg
      sleepmon plot night1 --event apnea --out apnea.pdf
      sleepmon plot room1 --from 2:10 --to 2:15 --tracks breathing,breathing_rate --width 85 --out part.png
    """
    from sleepmon.reports.chart import UNIT_MM
    from sleepmon.reports.nights import find_night
    from sleepmon.reports.overview import Overview
    from sleepmon.reports.render import picture_format, save_chart
    from sleepmon.reports.time_range import find_time_range
    from sleepmon.reports.tracks import check_tracks, night_chart

    picture_format(out)
    loaded, names = Overview(find_night(night, logs)), list(dict.fromkeys(tracks.replace(",", " ").split()))
    check_tracks(loaded, names)
    start_s, end_s = find_time_range(loaded, start, end, event)
    chart = night_chart(loaded, start_s, end_s, names, width / UNIT_MM)
    if not chart.tracks:
        raise SleepmonError("The night has nothing to draw there. Choose other --tracks, or another stretch.")
    chart.add_caption(simulated=loaded.info.simulated)
    save_chart(chart, out, overwrite=overwrite)
    drawn = ", ".join(chart.tracks).lower()
    click.echo(f"Wrote {out}: {drawn}, from {loaded.clock.text(start_s)} to {loaded.clock.text(end_s)}.")
