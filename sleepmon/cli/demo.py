"""`sleepmon demo`."""

import tempfile
from pathlib import Path
from typing import Any

import click

from sleepmon.cli import options

BED = "demo"


@click.command()
@click.argument("profile", default="camera", shell_complete=options.complete_profile)
@options.overrides
@options.plain
@options.glyphs
@options.night
def command(profile: str, overrides: tuple[str, ...], **looks: Any) -> None:
    """Watch a simulated sleeper through the real pipeline: breathing, a turn, an apnea and a bed exit in three minutes.

    It keeps nothing, and leaves nothing running.

    \b
    Examples:
      sleepmon demo
      sleepmon demo pressure-bed
    """
    from sleepmon.console.start import open_console
    from sleepmon.console.ward import Ward
    from sleepmon.monitor.feed import LocalFeed
    from sleepmon.monitor.launch import start_monitor
    from sleepmon.profiles import load_profile

    # A simulated alarm must not page anyone, or show up in a real ward.
    settings = load_profile(profile, (*overrides, "alarms.command=[]", 'mqtt.broker=""'))
    logs = Path(tempfile.mkdtemp(prefix="sleepmon-demo-"))
    with start_monitor(settings, logs / BED, demo=True):
        open_console(Ward(LocalFeed(logs, [BED]), (BED,)), "demo", **looks)
