"""`sleepmon export`."""

from pathlib import Path

import click

from sleepmon.cli import options
from sleepmon.phrases import DISCLAIMER


@click.command()
@click.argument("night", type=options.PATH)
@click.option("--out", required=True, type=options.PATH, metavar="FILE", help="The EDF+ file to write.")
@click.option("--overwrite", is_flag=True, help="Replace the file if it is already there.")
@options.logs
def command(night: Path, out: Path, overwrite: bool, logs: Path) -> None:
    """Write a night as EDF+: its waveforms and rates, with every event, alarm and gap as an annotation.

    \b
    Example:
      sleepmon export night1 --out night1.edf
    """
    from sleepmon.morning.edf import export_edf
    from sleepmon.morning.nights import locate

    click.echo(f"{export_edf(locate(night, logs), out, overwrite=overwrite)} {DISCLAIMER}")
