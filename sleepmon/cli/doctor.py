"""`sleepmon doctor`."""

import sys
import textwrap
from itertools import chain
from pathlib import Path

import click

from sleepmon.cli import options

COLOURS = {"ok": "green", "note": "yellow", "FAIL": "red"}


@click.command()
@click.argument("profile", required=False, shell_complete=options.complete_profile)
@options.source
@click.option("--seconds", type=click.FloatRange(1, 600), default=5.0, help="How long to read the source. Default: 5.")
@click.option("--tone/--no-tone", default=True, help="Play the test tone.")
@options.logs
@options.overrides
def command(
    profile: str | None, source: str | None, seconds: float, tone: bool, logs: Path, overrides: tuple[str, ...]
) -> None:
    """Check cameras, serial ports, sound, disk and clock. Given a profile, measure its source too.

    The exit status is 1 if anything fails.

    \b
    Examples:
      sleepmon doctor
      sleepmon doctor camera --source 0
    """
    from sleepmon.config.load import load_profile
    from sleepmon.config.profile import Profile
    from sleepmon.monitor.status import refuse_if_in_use
    from sleepmon.setup.doctor import check_box, check_sources

    if not profile and (source or overrides):
        raise click.UsageError("Name a profile too, as in: sleepmon doctor camera --source 0")
    settings = load_profile(profile, options.with_source(overrides, source)) if profile else Profile()
    refuse_if_in_use(logs, [each.address for each in settings.all_sources])
    failed = False
    for verdict, topic, text in chain(
        check_box(settings, logs, tone=tone), check_sources(settings, seconds) if profile else ()
    ):
        lines = textwrap.wrap(text, 66, break_long_words=False, break_on_hyphens=False)
        click.echo(f"{click.style(verdict.ljust(4), COLOURS[verdict])} {topic:<7} " + f"\n{'':13}".join(lines))
        failed |= verdict == "FAIL"
    sys.exit(int(failed))
