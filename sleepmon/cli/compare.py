"""`sleepmon compare`."""

import json
from pathlib import Path

import click

from sleepmon.cli import options


@click.command()
@click.argument("night", type=options.PATH)
@click.argument("reference", type=options.PATH)
@click.option(
    "--offset", type=float, metavar="S", help="The night's time_s at the reference's start. Default: found from both."
)
@click.option(
    "--as",
    "read_as",
    type=click.Choice(["signals", "scored", "breaths", "beats"]),
    help="What the reference holds. Default: told from the file.",
)
@click.option("--scorer", metavar="NAME", help="Whose labels to read, where a table has several scorers'.")
@click.option(
    "--within",
    type=click.FloatRange(0, 10, min_open=True),
    metavar="S",
    help="How near two peaks must be to count as one breath. Default: a third of a breath.",
)
@click.option("--plot", type=options.PATH, metavar="FILE", help="Write Bland-Altman plots: .svg, .png or .pdf.")
@click.option("--overwrite", is_flag=True, help="Replace the plot if it is already there.")
@click.option("--json", "as_json", is_flag=True, help="The same figures, for scripts.")
@options.overrides
@options.logs
def command(
    night: Path,
    reference: Path,
    offset: float | None,
    read_as: str | None,
    scorer: str | None,
    within: float | None,
    plot: Path | None,
    overwrite: bool,
    as_json: bool,
    overrides: tuple[str, ...],
    logs: Path,
) -> None:
    """Check a night against a reference, which is one of:

    \b
    - a table or EDF file with chest, abdomen, flow, volume, ecg or heart_rate;
    - scored events or stages, as EDF+ annotations or a table of start_s,duration_s,label;
    - a table of the time_s of each breath, or of each heartbeat;
    - another night.

    --set takes the settings of the `waveform` profile, which reads the signals.

    \b
    Examples:
      sleepmon compare night1 belt.edf --plot agreement.svg
      sleepmon compare night1 scored.csv
      sleepmon compare night1 lab.csv --set source.channels.ecg="Lead 2" --offset 12.5
    """
    from sleepmon.reports.compare.comparison import compare
    from sleepmon.reports.compare.plot import bland_altman_chart
    from sleepmon.reports.compare.sheet import comparison_lines
    from sleepmon.reports.nights import find_night, locate
    from sleepmon.reports.render import picture_format, save_chart

    if plot:
        picture_format(plot)
    path = find_night(reference, logs) if locate(reference, logs).is_dir() else reference
    found = compare(find_night(night, logs), path, overrides, offset, read_as=read_as, scorer=scorer, within_s=within)
    click.echo(json.dumps(found.figures, indent=2) if as_json else "\n".join(comparison_lines(found.figures)))
    if plot:
        save_chart(bland_altman_chart(found), plot, overwrite=overwrite)
        click.echo(f"Wrote {plot}.", err=as_json)
