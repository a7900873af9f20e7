"""`sleepmon unit`."""

from pathlib import Path

import click

from sleepmon.cli import options


@click.command()
@options.profile
@options.source
@options.bed_name
@options.logs
@options.overrides
def command(profile: str, source: str | None, bed: str, logs: Path, overrides: tuple[str, ...]) -> None:
    """Print a systemd unit that monitors a bed as you, from boot, and pages and restarts if it dies or hangs.

    \b
    Example:
      sleepmon unit room1.toml --bed room1 | sudo tee /etc/systemd/system/sleepmon-room1.service
      sudo systemctl enable --now sleepmon-room1
    """
    from sleepmon.monitor.unit import unit_for

    click.echo(unit_for(profile, options.with_source(overrides, source), bed, logs), nl=False)
