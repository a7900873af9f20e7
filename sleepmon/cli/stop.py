"""`sleepmon stop`."""

from pathlib import Path

import click

from sleepmon.cli import options
from sleepmon.monitor.launch import stop_monitor


@click.command()
@options.bed
@options.logs
def command(bed: str, logs: Path) -> None:
    """Stop monitoring a bed, and close its night.

    \b
    Example:
      sleepmon stop room1
    """
    click.echo(f"{bed}: {stop_monitor(logs, bed)}.")
