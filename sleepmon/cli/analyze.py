"""`sleepmon analyze`."""

import json
import shlex
import sys
import tomllib
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.shell_completion import CompletionItem

from sleepmon.cli import options
from sleepmon.cli.night_names import new_folder, night_names, stem_of
from sleepmon.core.errors import SleepmonError
from sleepmon.core.phrases import printable
from sleepmon.sources.address import redact

if TYPE_CHECKING:
    from sleepmon.pipeline.batch import BatchItem

_CLEAR_LINE = "\r\x1b[K"


def _complete(ctx: click.Context, param: click.Parameter, start: str) -> list[str] | list[CompletionItem]:
    """Complete the first argument as a profile or a file, and the others as files."""
    if not ctx.params.get("words") and (profiles := options.complete_profile(ctx, param, start)):
        return sorted({*profiles, *(path.name for path in Path().iterdir() if start and path.name.startswith(start))})
    return [CompletionItem(start, type="file")]


@click.command()
@click.argument("words", metavar="[PROFILE] INPUT...", nargs=-1, required=True, shell_complete=_complete)
@click.option("--out", type=options.PATH, metavar="DIR", help="The folder to write. Default: a new one, here.")
@click.option("--each", is_flag=True, help="A night for each input, and summary.csv with a row for each.")
@click.option(
    "--jobs", type=click.IntRange(1, 256), metavar="N", help="With --each: how many at once. Default: one a core."
)
@click.option("--overwrite", is_flag=True, help="Replace a night that is already there.")
@options.overrides
def command(
    words: tuple[str, ...], out: Path | None, each: bool, jobs: int | None, overwrite: bool, overrides: tuple[str, ...]
) -> None:
    """Run the monitor's pipeline over a recording, as fast as it goes and with no sound.

    INPUT is a table, an EDF file, a video, or - for standard input. Several EDF files, or a folder of them, are one
    night. With no PROFILE, one is chosen from what the input holds. It prints the handover on a terminal, and the
    summary as JSON to a pipe.

    \b
    Examples:
      sleepmon analyze belt.csv
      sleepmon analyze camera night.mp4 --out night1
      sleepmon analyze waveform belt.csv --out belt --set source.rate_hz=25
      sleepmon analyze waveform study/*.edf --each --out nights
    """
    from sleepmon.pipeline.batch import exit_on_termination

    profile = words[0] if _starts_with_profile(words) else None
    paths = [Path(word) for word in words[profile is not None :]]
    if not paths:
        raise SleepmonError(f"Name a recording after the profile, as in `sleepmon analyze {profile} FILE`.")
    exit_on_termination()
    if each:
        _analyze_each(profile, overrides, paths, out or new_folder("nights", overwrite), overwrite, jobs)
    else:
        _analyze_one(profile, overrides, paths, out, overwrite)


def _starts_with_profile(words: Sequence[str]) -> bool:
    """Whether the first word is meant as a profile, though it may be misspelt."""
    from sleepmon.config.load import read_text
    from sleepmon.core.paths import builtin_names

    first = Path(words[0])
    if len(words) == 1:
        return words[0] in builtin_names() and not first.exists()
    if words[0] in builtin_names() or first.suffix.lower() == ".toml":
        return True
    if not first.is_file():
        return not (first.exists() or first.suffix or words[0] == "-")
    with suppress(SleepmonError, tomllib.TOMLDecodeError, RecursionError):
        return bool(tomllib.loads(read_text(first)))
    return False


def _analyze_one(
    profile: str | None, overrides: Sequence[str], paths: list[Path], given: Path | None, overwrite: bool
) -> None:
    from sleepmon.pipeline.analysis import analyze_input

    out = given or new_folder(f"{stem_of(paths[0])}-night", overwrite)
    with progress_bar(Path(redact(str(paths[0]))).name) as on_progress:
        _, summary, notes = analyze_input(profile, overrides, paths, out, overwrite, on_progress)
    for note in notes + [f"The night was written to {out}."] * (given is None):
        click.echo(printable(f"Note: {note}"), err=True)
    if sys.stdout.isatty():
        from sleepmon.reports.report import report_text

        click.echo(report_text([out], whole=False))
        click.echo(printable(f"To look closer: sleepmon review {shlex.quote(str(out))}"))
    else:
        click.echo(json.dumps(summary, indent=2))


def _analyze_each(
    profile: str | None, overrides: Sequence[str], paths: list[Path], out: Path, overwrite: bool, jobs: int | None
) -> None:
    from sleepmon.config.load import load_profile
    from sleepmon.pipeline.batch import BatchItem, prepare_folder, run_batch, usable_cores, write_summary
    from sleepmon.sources.pipes import as_files

    load_profile(profile or "waveform", overrides)  # This reports a bad profile once, and not once for each file.
    paths = _batch_inputs(paths, out)
    prepare_folder(out, overwrite)
    workers = jobs or usable_cores()
    with as_files(paths) as files:
        items = [
            BatchItem(redact(str(path)), file, out / name)
            for path, file, name in zip(paths, files, night_names(paths), strict=True)
        ]
        try:
            with (
                progress_bar(f"{len(items)} recordings") as on_progress,
                closing(run_batch(items, (profile, overrides, overwrite), workers, on_progress)) as ended,
            ):
                for number, item in enumerate(ended, 1):
                    outcome = f"FAILED. {item.error}" if item.error else f"written to {item.out}"
                    line = printable(f"{number} of {len(items)}  {item.name}: {outcome}")
                    click.echo(_CLEAR_LINE * sys.stderr.isatty() + line, err=True)
        finally:
            table = write_summary(out, items)
    click.echo(_batch_text(items, table) if sys.stdout.isatty() else json.dumps([i.row() for i in items], indent=2))
    if failed := [printable(f"  {item.name}: {item.error}") for item in items if item.error]:
        raise SleepmonError("\n".join([f"{len(failed)} of {len(items)} recordings could not be analysed:", *failed]))


def _batch_inputs(paths: list[Path], out: Path) -> list[Path]:
    """List the recordings for --each. A single folder is expanded to its contents."""
    if len(paths) > 1 or not paths[0].is_dir():
        return list(dict.fromkeys(paths))
    found = [path for path in paths[0].iterdir() if not path.name.startswith(".") and path.resolve() != out.resolve()]
    if not found:
        raise SleepmonError(f"{paths[0]} is empty. Name recordings, or a folder of them.")
    return sorted(found)


def _batch_text(items: Sequence["BatchItem"], table: Path) -> str:
    from sleepmon.reports.formatting import NOTICE, length_text, number_text, shortened, table_lines

    rows = [["Night", "Profile", "Length", "Breaths/min", "Heart/min", "Events/h"]]
    for item in (item for item in items if not item.error):
        summary = item.summary
        breathing = "(derived) " * summary["breathing_rate_derived"] + number_text(summary["breathing_rate"])
        figures = breathing, number_text(summary["heart_rate"]), number_text(summary["events_per_hour"])
        rows.append([shortened(item.out.name, 16), item.profile, length_text(summary["duration_s"]), *figures])
    return "\n".join([*table_lines(rows, "<<>>>>"), NOTICE, printable(f"All the figures and notes: {table}")])


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    with click.progressbar(length=1000, label=printable(label), file=sys.stderr) as bar:
        yield lambda share: bar.update(int(1000 * share) - bar.pos)
        bar.update(1000 - bar.pos)
