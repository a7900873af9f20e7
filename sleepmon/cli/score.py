"""`sleepmon score`."""

import json
from pathlib import Path

import click

from sleepmon.cli import options


@click.command()
@click.argument("night", type=options.PATH)
def command(night: Path) -> None:
    """Score a night again from its waveforms, and print its summary. A night still being written is left as it is.

    \b
    Example:
      sleepmon score logs/room1/2026-03-01T120000Z
    """
    from sleepmon.monitor.housekeeping import score_again

    click.echo(json.dumps(score_again(night), indent=2))
