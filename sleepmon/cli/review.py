"""`sleepmon review`."""

from pathlib import Path

import click

from sleepmon.cli import options


@click.command()
@click.argument("folder", metavar="[NIGHT]", required=False, type=options.PATH)
@options.logs
@options.glyphs
@options.night
def command(folder: Path | None, logs: Path, glyphs: str | None, night: bool) -> None:
    """Browse a night: closed, compressed, cut short or still being written. With none, or with a bed, list the nights.

    \b
    Examples:
      sleepmon review
      sleepmon review night1
      sleepmon review room1/2026-03-01T120000Z --night
    """
    from sleepmon.morning.nights import listing, locate, nights_within

    found = locate(folder, logs) if folder else logs
    if folder is None or nights_within(found):
        click.echo("\n".join(listing(found)))
        return
    from sleepmon.console.review.app import open_review

    open_review(found, glyphs, night=night)
