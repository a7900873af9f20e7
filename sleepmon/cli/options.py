"""Arguments and options that several commands share."""

from pathlib import Path

import click

from sleepmon.core.paths import builtin_names, logs_folder

PATH = click.Path(path_type=Path, readable=False)
"""Click's permission check is off, because sleepmon's own message also names the owner and the remedy."""


def complete_profile(ctx: click.Context, param: click.Parameter, start: str) -> list[str]:
    names = (*builtin_names(), *map(str, Path(start).parent.glob("*.toml")))
    return sorted(name for name in names if name.startswith(start))


def complete_bed(ctx: click.Context, param: click.Parameter, start: str) -> list[str]:
    from sleepmon.monitor.client import find_beds

    return [bed for bed in find_beds(logs_folder(ctx.params.get("logs"))) if bed.startswith(start)]


profile = click.argument("profile", shell_complete=complete_profile)
bed = click.argument("bed", shell_complete=complete_bed)
beds = click.argument("beds", metavar="[BED]...", nargs=-1, shell_complete=complete_bed)
bed_name = click.option("--bed", default="bed", show_default=True, metavar="NAME", help="The name of the bed.")
overrides = click.option(
    "--set", "overrides", metavar="SECTION.KEY=VALUE", multiple=True, help="Override one setting. May be repeated."
)
source = click.option(
    "--source",
    metavar="S",
    help="A camera index or device, an RTSP or HTTP address, a serial device or URL, a file, or `command`.",
)
logs = click.option(
    "--logs",
    type=PATH,
    metavar="DIR",
    callback=lambda ctx, param, given: logs_folder(given),
    help="Where the beds record. Default: $SLEEPMON_LOGS, a checkout's logs/, or ~/.local/state/sleepmon/logs.",
)
glyphs = click.option(
    "--glyphs",
    type=click.Choice(["unicode", "console", "ascii"]),
    help="The characters to draw with. Default: the best that the terminal and locale allow.",
)
night = click.option("--night", is_flag=True, help="Begin in the dim night theme.")
plain = click.option("--plain", is_flag=True, help="Lines in place of the console, for slow links and screen readers.")


def with_source(overrides: tuple[str, ...], address: str | None) -> tuple[str, ...]:
    """`--source S` is short for `--set source.address=S`."""
    return overrides if address is None else (*overrides, f"source.address={address}")
