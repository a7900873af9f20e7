"""`sleepmon analyze`."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from sleepmon.cli import options


@click.command()
@options.profile
@click.argument("recording", metavar="INPUT", type=options.PATH)
@click.option("--out", required=True, type=options.PATH, metavar="DIR", help="The night folder to write.")
@click.option("--overwrite", is_flag=True, help="Replace a night that is already there.")
@options.overrides
def command(profile: str, recording: Path, out: Path, overwrite: bool, overrides: tuple[str, ...]) -> None:
    """Run the monitor's pipeline over a recording, as fast as it goes and with no sound.

    It prints the handover on a terminal, and the summary as JSON to a pipe.

    \b
    Examples:
      sleepmon analyze camera night.mp4 --out night1
      sleepmon analyze waveform belt.csv --out belt --set source.rate_hz=25
    """
    from sleepmon.monitor.analysis import analyze_file
    from sleepmon.profiles import load_profile

    settings = load_profile(profile, overrides)
    with _progress_bar(recording.name) as on_progress:
        summary, notes = analyze_file(settings, recording, out, overwrite=overwrite, on_progress=on_progress)
    for note in notes:
        click.echo(f"Note: {note}", err=True)
    if sys.stdout.isatty():
        from sleepmon.morning.report import report_text

        click.echo(f"{report_text([out], whole=False)}\nTo look closer: sleepmon review {out}")
    else:
        click.echo(json.dumps(summary, indent=2))


@contextmanager
def _progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    with click.progressbar(length=1000, label=label, file=sys.stderr) as bar:
        yield lambda share: bar.update(int(1000 * share) - bar.pos)
        bar.update(1000 - bar.pos)
