"""`sleepmon report`."""

from pathlib import Path

import click

from sleepmon.cli import options


@click.command()
@click.argument("nights", metavar="NIGHT...", nargs=-1, required=True, type=options.PATH)
@click.option("--all", "whole", is_flag=True, help="Every alarm, action and note, even past one screen.")
@click.option("--json", "as_json", is_flag=True, help="An object for one night; a list for several, or for a bed.")
@click.option("--html", type=options.PATH, metavar="FILE", help="Write one self-contained page with plots.")
@click.option("--overwrite", is_flag=True, help="Replace the page if it is already there.")
@options.logs
def command(
    nights: tuple[Path, ...], whole: bool, as_json: bool, html: Path | None, overwrite: bool, logs: Path
) -> None:
    """Print a night's handover on one screen. Several nights, or a bed's name or folder, give a table of trends.

    \b
    Examples:
      sleepmon report night1
      sleepmon report night1 --html night1.html
      sleepmon report room1
    """
    from sleepmon.morning.nights import expand, locate
    from sleepmon.morning.report import report_json, report_text, write_page

    folders = expand(nights, logs)
    if html:
        write_page(folders, html, overwrite=overwrite)
        click.echo(f"Wrote {html}.", err=as_json)
    if as_json:
        click.echo(report_json(folders, as_list=len(nights) > 1 or folders != [locate(nights[0], logs)]))
    elif not html:
        click.echo(report_text(folders, whole=whole))
