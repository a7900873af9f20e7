"""`sleepmon note`."""

from pathlib import Path

import click

from sleepmon.cli import options
from sleepmon.monitor.client import tell


@click.command()
@options.bed
@click.argument("text", nargs=-1, required=True)
@options.logs
def command(bed: str, text: tuple[str, ...], logs: Path) -> None:
    """Add a note to a bed's night, with the time and your name.

    \b
    Example:
      sleepmon note room1 "Turned to the left"
    """
    click.echo(tell(logs, bed, "note", text=" ".join(text)))
