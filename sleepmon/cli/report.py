"""`sleepmon report`."""

from pathlib import Path

import click

from sleepmon.cli import options


@click.command()
@click.argument("nights", metavar="[NIGHT]...", nargs=-1, type=options.PATH)
@click.option("-l", "--latest", is_flag=True, help="Take only the latest night of each bed that is named.")
@click.option("--all", "whole", is_flag=True, help="Every alarm, action and note, even past one screen or two sheets.")
@click.option("--json", "as_json", is_flag=True, help="An object for one night; a list for several, or for a bed.")
@click.option("--html", type=options.PATH, metavar="FILE", help="Write one self-contained page with plots.")
@click.option("--overwrite", is_flag=True, help="Replace the page if it is already there.")
@options.logs
def command(
    nights: tuple[Path, ...], latest: bool, whole: bool, as_json: bool, html: Path | None, overwrite: bool, logs: Path
) -> None:
    """Print a handover on one screen: of a night, or with none named, of every bed's latest night.

    Several nights, or a bed's name or folder, give a table of trends.

    \b
    Examples:
      sleepmon report
      sleepmon report room1 --latest
      sleepmon report night1 --html night1.html
      sleepmon report room1
    """
    from sleepmon.reports.nights import expand, find_night, locate, recorded_beds
    from sleepmon.reports.output import writing
    from sleepmon.reports.report import report_json, report_page, report_text

    if ward := not nights:
        folders = recorded_beds(logs)
    else:
        folders = [find_night(night, logs) for night in nights] if latest else expand(nights, logs)
    if html:
        with writing(html, overwrite=overwrite) as file:
            file.write(report_page(folders, whole=whole, ward=ward).encode())
        click.echo(f"Wrote {html}.", err=as_json)
    if as_json:
        one = len(nights) == 1 and (latest or folders == [locate(nights[0], logs)])
        click.echo(report_json([find_night(bed, logs) for bed in folders] if ward else folders, as_list=not one))
    elif not html:
        click.echo(report_text(folders, whole=whole, ward=ward))
