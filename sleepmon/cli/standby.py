"""`sleepmon standby`."""

from pathlib import Path

import click

from sleepmon.cli import options
from sleepmon.monitor.client import tell


@click.command()
@options.bed
@click.argument("minutes", type=float)
@options.logs
def command(bed: str, minutes: float, logs: Path) -> None:
    """Hold a bed's alarms for some minutes of care. It re-arms by itself, and 0 re-arms it now.

    \b
    Example:
      sleepmon standby room1 10
    """
    click.echo(tell(logs, bed, "standby", value=minutes))
