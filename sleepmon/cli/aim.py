"""`sleepmon aim`."""

from pathlib import Path

import click

from sleepmon.cli import options


@click.command()
@options.profile
@options.source
@click.option(
    "--out", type=options.PATH, metavar="FILE", help="Where to save. Default: your profile, or my-PROFILE.toml."
)
@click.option("--simulated", is_flag=True, help="Try it on the simulated sleeper.")
@options.logs
@options.overrides
@options.glyphs
@options.night
def command(
    profile: str,
    source: str | None,
    out: Path | None,
    simulated: bool,
    logs: Path,
    overrides: tuple[str, ...],
    glyphs: str | None,
    night: bool,
) -> None:
    """Show what the sensor sees and where it finds breathing, and set the bed area with the keys.

    It gives no alarms and stores no picture.

    \b
    Examples:
      sleepmon aim camera --source 0 --out room1.toml
      sleepmon aim fg --simulated
    """
    from sleepmon.console.aim import Aim
    from sleepmon.console.glyphs import choose_glyphs
    from sleepmon.console.start import require_terminal
    from sleepmon.monitor.status import refuse_if_in_use
    from sleepmon.setup.aiming import Aiming

    aiming = Aiming(profile, options.with_source(overrides, source), out, simulated=simulated)
    refuse_if_in_use(logs, [each.address for each in aiming.preview.profile.all_sources])
    require_terminal("`sleepmon doctor` checks a source without one.")
    Aim(aiming, choose_glyphs(glyphs), night=night).show()
    if aiming.saved:
        click.echo(f"Saved. Start with: sleepmon run {aiming.out}")
