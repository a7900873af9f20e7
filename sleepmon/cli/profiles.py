"""`sleepmon profiles`."""

from pathlib import Path

import click

from sleepmon.cli import options


@click.command()
@click.argument("profile", required=False, shell_complete=options.complete_profile)
@click.option("--out", type=options.PATH, metavar="FILE", help="Write a copy of the profile to edit.")
@click.option("--settings", is_flag=True, help="List every setting, with its value in the profile or its default.")
def command(profile: str | None, out: Path | None, settings: bool) -> None:
    """List the built-in profiles, print one, or write a copy of one to edit.

    \b
    Examples:
      sleepmon profiles
      sleepmon profiles camera --out room1.toml
      sleepmon profiles room1.toml --settings
    """
    from sleepmon.config import edit, listing

    if settings:
        click.echo(listing.every_setting(profile))
    elif profile and out:
        edit.write_copy(profile, out)
        click.echo(f"Wrote {out}. Edit it, then: sleepmon run {out}")
    elif out:
        raise click.UsageError("Name the profile to copy, as in: sleepmon profiles camera --out room1.toml")
    else:
        click.echo(edit.copy_text(profile) if profile else listing.builtins())
