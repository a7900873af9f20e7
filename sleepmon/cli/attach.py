"""`sleepmon attach`."""

from pathlib import Path
from typing import Any

import click

from sleepmon.cli import options


@click.command()
@options.beds
@options.logs
@click.option("--broker", metavar="URL", help="Show the beds of every box through this MQTT broker.")
@options.plain
@options.glyphs
@options.night
def command(beds: tuple[str, ...], logs: Path, broker: str | None, **display: Any) -> None:
    """Open the console on beds that are being monitored: those named, or all. Several show as a ward.

    \b
    Examples:
      sleepmon attach
      sleepmon attach room1 room2 --night
      sleepmon attach --broker mqtts://nurse@broker.example
    """
    if broker is None:
        attach_locally(logs, beds, display)
        return
    from sleepmon.console.start import open_console
    from sleepmon.console.ward import Ward
    from sleepmon.monitor.mqtt.feed import BrokerFeed

    open_console(Ward(BrokerFeed(broker, beds), beds), "remote", **display)


def attach_locally(logs: Path, beds: tuple[str, ...], display: dict[str, Any]) -> None:
    """Open the console on beds of this box. `display` holds the options --plain, --glyphs and --night."""
    from sleepmon.console.start import open_console
    from sleepmon.console.ward import Ward
    from sleepmon.monitor.client import find_beds, require_beds
    from sleepmon.monitor.feed import LocalFeed
    from sleepmon.monitor.launch import stop_monitor

    known = require_beds(logs, beds)
    if to_stop := open_console(Ward(LocalFeed(logs, beds), known), "local", **display):
        click.echo(f"{to_stop}: {stop_monitor(logs, to_stop)}.")
    if running := [bed for bed in find_beds(logs) if bed in known]:
        click.echo(f"Left running: {', '.join(running)}. `sleepmon attach` returns, and `sleepmon stop BED` ends one.")
