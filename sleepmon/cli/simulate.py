"""`sleepmon simulate`."""

from contextlib import suppress
from pathlib import Path

import click

from sleepmon.cli import options


@click.command()
@options.profile
@click.option("--out", type=options.PATH, metavar="FILE", help="Write the scene here, and its truth beside it.")
@click.option("--pty", is_flag=True, help="Act as the profile's serial device, on a pseudo-terminal, in real time.")
@click.option(
    "--script",
    metavar="ACT:SECONDS,...",
    help="What the sleeper does. Default: three minutes with a turn, an apnea and an exit.",
)
@click.option(
    "--minutes", type=click.FloatRange(0, 1440), help="Repeat the script for at least so long. On a pty: 120."
)
@click.option("--noise", type=click.FloatRange(0, 100), default=1.0, help="A multiple of the sensor's usual noise.")
@click.option("--seed", type=click.IntRange(0), default=0, help="The same seed gives the same scene.")
@options.overrides
def command(
    profile: str,
    out: Path | None,
    pty: bool,
    script: str | None,
    minutes: float | None,
    noise: float,
    seed: int,
    overrides: tuple[str, ...],
) -> None:
    """Act as a profile's sensor, watching a simulated sleeper.

    Acts: absent, enter, breathing, central, obstructive, hypopnea, turn, twitch, sitting, leave.

    \b
    Examples:
      sleepmon simulate camera --out scene.avi
      sleepmon simulate waveform --script breathing:60,obstructive:30,breathing:60 --out belts.csv
      sleepmon simulate pressure-bed --pty
    """
    if pty == bool(out):
        raise click.UsageError("Give either --out FILE or --pty.")
    from sleepmon.config.load import load_profile
    from sleepmon.simulate import demo, files, wire

    settings = load_profile(profile, overrides)
    duration_s = (demo.DEMO_S if pty else 0) if minutes is None else 60 * minutes
    sleeper = demo.scripted_sleeper(settings, demo.parse_script(script) if script else demo.SCRIPT, duration_s, seed)
    scene = demo.scene_for(settings.source, sleeper, settings, noise)
    if settings.sources:
        click.echo("Note: this simulates [source] alone. `sleepmon demo` plays every source.", err=True)
    if out:
        click.echo("\n".join(map(str, files.write_scene(scene, out))))
        return

    def announce(port: str) -> None:
        click.echo(port)
        click.echo(f"In another terminal: sleepmon run {profile} --source {port}. Ctrl-C ends this.", err=True)

    with suppress(KeyboardInterrupt):
        wire.serve_pty(demo.device_samples(scene, settings.source), settings.source, announce, settings.mat.columns)
