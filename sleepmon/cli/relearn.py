"""`sleepmon relearn`."""

from pathlib import Path

import click

from sleepmon.cli import options
from sleepmon.monitor.client import tell


@click.command()
@options.bed
@options.logs
def command(bed: str, logs: Path) -> None:
    """Have a bed forget what its sleeper's breathing was like, and learn it afresh. This ends a high alarm.

    Use it only after seeing that the sleeper breathes, as when a belt has been refitted. Whatever the sensor shows
    next is taken for normal.

    \b
    Example:
      sleepmon relearn room1
    """
    click.echo(tell(logs, bed, "relearn"))
