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

    Exit status: 0 with no alarm, 1 with an alarm or a lost monitor, 3 if no bed is being monitored.

    \b
    Examples:
      sleepmon status
      sleepmon status --json room1
    """
    from sleepmon.monitor.status import as_json_text, as_lines, survey

    found = survey(logs, beds)
    click.echo(
        as_json_text(found) if as_json else "\n".join(as_lines(found)) or f"No bed is being monitored in {logs}."
    )
    sys.exit(3 if not found else 1 if any(bed.alarms for bed in found) else 0)
