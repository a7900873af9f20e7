"""`sleepmon export`."""

from pathlib import Path

import click

from sleepmon.cli import options
from sleepmon.core.phrases import DISCLAIMER


@click.command()
@click.argument("night", type=options.PATH)
@click.option(
    "--out", required=True, type=options.PATH, metavar="FILE", help="A table if it ends in .csv, or else EDF+."
)
@click.option("--waveforms", is_flag=True, help="In a table, a row for each sample and not for each second.")
@click.option("--overwrite", is_flag=True, help="Replace the file if it is already there.")
@options.logs
def command(night: Path, out: Path, waveforms: bool, overwrite: bool, logs: Path) -> None:
    """Write a night as EDF+, with every event, alarm and gap as an annotation, or as one tidy table.
    A bed's name stands for its latest night.

    \b
    Examples:
      sleepmon export night1 --out night1.edf
      sleepmon export room1 --out room1.csv
    """
    from sleepmon.reports.edf import export_edf
    from sleepmon.reports.nights import find_night
    from sleepmon.reports.table import export_table

    folder = find_night(night, logs)
    if out.suffix.lower() == ".csv":
        done = export_table(folder, out, waveforms=waveforms, overwrite=overwrite)
    else:
        done = export_edf(folder, out, overwrite=overwrite)
    click.echo(f"{done} {DISCLAIMER}")
