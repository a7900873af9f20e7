"""`sleepmon status`."""

import sys
from pathlib import Path

import click

from sleepmon.cli import options


@click.command()
@options.beds
@click.option("--json", "as_json", is_flag=True, help="A list of beds, each with its alarms.")
@options.logs
def command(beds: tuple[str, ...], as_json: bool, logs: Path) -> None:
    """Print the state and alarms of the beds named, or of all.

    Exit status: 0 with no alarm, 1 with an alarm or a lost monitor, 2 if permission is denied,
    3 if no bed is being monitored.

    \b
    Examples:
      sleepmon status
      sleepmon status --json room1
    """
    from sleepmon.monitor.status import print_status

    sys.exit(print_status(logs, beds, as_json=as_json))
