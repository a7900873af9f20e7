"""`sleepmon review`."""

import tempfile
from pathlib import Path

import click

from sleepmon.cli import options
from sleepmon.core.errors import SleepmonError
from sleepmon.core.phrases import printable


@click.command()
@click.argument("given", metavar="[NIGHT|BED|FILE]", required=False, type=options.PATH)
@click.option("--list", "listed", is_flag=True, help="List a bed's nights, in place of opening its latest.")
@click.option("--profile", metavar="PROFILE", help="For a FILE. Default: one that suits what it holds.")
@options.overrides
@options.logs
@options.glyphs
@options.night
def command(
    given: Path | None,
    listed: bool,
    profile: str | None,
    overrides: tuple[str, ...],
    logs: Path,
    glyphs: str | None,
    night: bool,
) -> None:
    """Browse a night, a bed's latest night, or a recording. With none of them, list the nights.

    A night may be closed, compressed, cut short or still being written. A recording is analysed first, and nothing
    of that is kept.

    \b
    Examples:
      sleepmon review
      sleepmon review room1
      sleepmon review room1/2026-03-01T120000Z --night
      sleepmon review belt.edf
    """
    from sleepmon.console.start import on_terminal, require_terminal
    from sleepmon.reports.nights import find_night, listing, locate, nights_within

    found = locate(given, logs) if given else logs
    if not found.is_file():
        if profile or overrides:
            raise SleepmonError(f"--profile and --set are for a recording, and {found} is not a file.")
        beds = {each.parent for each in nights_within(found)}
        # A script that names a bed gets its list, as there is no screen to open a night on.
        if given is None or listed or len(beds) > 1 or (beds and not on_terminal()):
            click.echo("\n".join(listing(found)))
            return
    from sleepmon.console.review.app import open_review

    if not found.is_file():
        open_review(find_night(given or logs, logs), glyphs, night=night)
        return
    require_terminal("`sleepmon analyze` writes a recording's night to a folder.")
    from sleepmon.cli.analyze import progress_bar
    from sleepmon.pipeline.analysis import analyze_input
    from sleepmon.pipeline.batch import exit_on_termination

    exit_on_termination()
    with tempfile.TemporaryDirectory(prefix="sleepmon-review-") as scratch:
        folder = Path(scratch, found.name)
        with progress_bar(found.name) as on_progress:
            _, _, notes = analyze_input(profile, overrides, [found], folder, False, on_progress)
        for note in notes:
            click.echo(printable(f"Note: {note}"), err=True)
        open_review(folder, glyphs, night=night)
