"""`sleepmon ack`."""

from pathlib import Path

import click

from sleepmon.cli import options
from sleepmon.monitor.client import tell


@click.command()
@options.bed
@options.logs
def command(bed: str, logs: Path) -> None:
    """Acknowledge a bed's alarms. One whose cause still holds stays on show.

    \b
    Example:
      sleepmon ack room1
    """
    click.echo(tell(logs, bed, "ack"))
