"""`sleepmon demo`."""

import tempfile
from pathlib import Path
from typing import Any

import click

from sleepmon.cli import options

BED = "demo"


@click.command()
@click.argument("profile", default="pressure-bed", shell_complete=options.complete_profile)
@options.overrides
@options.plain
@options.glyphs
@options.night
def command(profile: str, overrides: tuple[str, ...], **display: Any) -> None:
    """Watch a simulated sleeper through the real pipeline: breathing, an apnea, a turn and a bed exit in five minutes.

    It keeps nothing, and leaves nothing running.

    \b
    Examples:
      sleepmon demo
      sleepmon demo camera
      sleepmon demo fg
    """
    from sleepmon.alarms.speaker import speaker_problem
    from sleepmon.console.start import open_console
    from sleepmon.console.ward import Ward
    from sleepmon.monitor.feed import LocalFeed
    from sleepmon.monitor.launch import start_monitor
    from sleepmon.simulate.demo import demo_profile

    settings = demo_profile(profile, overrides)
    if settings.alarms.sound and speaker_problem(settings.alarms):
        # A real bed would raise an alarm for this. The demo uses the terminal bell, and notes that sound is off.
        settings = demo_profile(profile, (*overrides, "alarms.sound=false"))
    logs = Path(tempfile.mkdtemp(prefix="sleepmon-demo-"))
    with start_monitor(settings, logs / BED, demo=True):
        open_console(Ward(LocalFeed(logs, [BED]), (BED,)), "demo", **display)
