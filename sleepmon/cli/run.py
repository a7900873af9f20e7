"""`sleepmon run`."""

from pathlib import Path
from typing import Any

import click

from sleepmon.cli import options
from sleepmon.cli.attach import attach_locally
from sleepmon.core.paths import bed_folder


@click.command()
@options.profile
@options.source
@options.bed_name
@options.logs
@click.option("--headless", is_flag=True, help="No console: stay in the foreground, as systemd wants.")
@options.overrides
@options.plain
@options.glyphs
@options.night
def command(
    profile: str, source: str | None, bed: str, logs: Path, headless: bool, overrides: tuple[str, ...], **display: Any
) -> None:
    """Start monitoring a bed, and open the console. Closing the console, or losing SSH, leaves the monitor running.

    If the monitor dies or hangs, a guard calls the alarm command and starts it again. --headless has no guard.

    \b
    Examples:
      sleepmon run camera --source 0
      sleepmon run camera --source rtsp://camera.example/stream --bed room1
      sleepmon run waveform --source /dev/ttyUSB0 --set source.rate_hz=25 --headless
    """
    from sleepmon.config.load import load_profile

    settings, folder = load_profile(profile, options.with_source(overrides, source)), bed_folder(logs, bed)
    if headless:
        from sleepmon.monitor.service import serve

        serve(settings, folder, headless=True)
    else:
        from sleepmon.monitor.launch import start_monitor

        start_monitor(settings, folder)
        attach_locally(logs, (bed,), display)
