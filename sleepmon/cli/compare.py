"""`sleepmon compare`."""

import json
from pathlib import Path

import click

from sleepmon.cli import options


@click.command()
@click.argument("night", type=options.PATH)
@click.argument("reference", type=options.PATH)
@click.option(
    "--offset", type=float, metavar="S", help="The night's time_s at the reference's start. Default: found from both."
)
@click.option("--json", "as_json", is_flag=True, help="The same figures, for scripts.")
@options.overrides
@options.logs
def command(
    night: Path, reference: Path, offset: float | None, as_json: bool, overrides: tuple[str, ...], logs: Path
) -> None:
    """Check a night against a table or EDF file with a chest, abdomen, flow, volume, ecg or heart_rate channel, or
    against a table of heartbeat times. --set takes the settings of the `waveform` profile, which reads the reference.

    \b
    Examples:
      sleepmon compare night1 belt.edf
      sleepmon compare night1 lab.csv --set source.channels.ecg="Lead 2" --offset 12.5
    """
    from sleepmon.morning.compare.comparison import compare
    from sleepmon.morning.compare.sheet import comparison_lines
    from sleepmon.morning.nights import locate

    found = compare(locate(night, logs), reference, overrides, offset)
    click.echo(json.dumps(found, indent=2) if as_json else "\n".join(comparison_lines(found)))
