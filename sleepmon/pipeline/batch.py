"""A night from each of many recordings, in a process for each core."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from sleepmon.core.errors import SleepmonError
from sleepmon.recording.files import make_private_folder, write_table
from sleepmon.recording.layout import INFO
from sleepmon.sources.address import redact

_PROGRESS_STEP = 0.01
_ALIKE_IN_ALL = ("format", "estimate")


@dataclass
class BatchItem:
    """One recording of a batch, and what has come of it."""

    name: str
    """As the user gave it, less any password."""
    path: Path
    out: Path
    done: float = 0.0
    """The share that has been read."""
    profile: str = ""
    summary: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    error: str = "The batch was stopped before it."

    def row(self) -> dict[str, Any]:
        """Its row of summary.csv. A nested value has its keys joined, as in `counts_apnea`."""
        night = "" if self.error else self.out.name
        figures = {key: value for key, value in _flat(self.summary) if key not in _ALIKE_IN_ALL}
        facts = {"file": self.name, "night": night, "profile": self.profile, "error": self.error}
        return facts | figures | {"notes": " ".join(self.notes)}


def _flat(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}_")
        elif not isinstance(value, list):
            yield prefix + key, value


def prepare_folder(out: Path, overwrite: bool) -> None:
    if (out / INFO).exists() or (out.exists() and not out.is_dir()):
        raise SleepmonError(f"{out} is a file or a night. Give a folder for the nights as --out.")
    if (out / "summary.csv").exists() and not overwrite:
        raise SleepmonError(f"{out} already holds a batch. Choose another --out, or add --overwrite to replace it.")
    try:
        make_private_folder(out)
    except OSError as error:
        raise SleepmonError(f"Cannot write the nights to {out}: {error.strerror}. Choose another --out.") from None


def write_summary(out: Path, items: Sequence[BatchItem]) -> Path:
    rows = [item.row() for item in items]
    columns = [*dict.fromkeys(key for row in rows for key in row if key != "notes"), "notes"]
    write_table(out, "summary", columns, ([row.get(column) for column in columns] for row in rows))
    return out / "summary.csv"


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_batch(
    items: Sequence[BatchItem],
    options: tuple[str | None, Sequence[str], bool],
    processes: int,
    on_progress: Callable[[float], None],
) -> Generator[BatchItem, None, None]:
    """Fill in each item, and give it as it ends. `options` are the profile, its overrides and whether to overwrite.

    The largest go first, so that the cores finish together. A process that dies costs only the recording that it held.
    """
    sizes = {id(item): _size(item.path) for item in items}
    waiting, total = sorted(items, key=lambda item: sizes[id(item)]), sum(sizes.values())
    idle: list[_BatchProcess] = []
    busy: dict[Any, tuple[_BatchProcess, BatchItem]] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < processes:
                process, item = idle.pop() if idle else _BatchProcess(options), waiting.pop()
                busy[process.link] = process, item
                process.begin(item)
            for link in wait(list(busy)):
                process, item = busy[link]
                ended = process.update(item)
                on_progress(sum(sizes[id(each)] * each.done for each in items) / total)
                if ended:
                    del busy[link]
                    idle += [] if process.link.closed else [process]
                    yield item
    finally:
        for process in (*idle, *(process for process, _ in busy.values())):
            process.stop()


def _size(path: Path) -> int:
    with suppress(OSError):
        return 1 + sum(file.stat().st_size for file in (path.iterdir() if path.is_dir() else [path]))
    return 1


class _BatchProcess:
    """Analyses one recording after another, so that the libraries are loaded once."""

    def __init__(self, options: tuple[str | None, Sequence[str], bool]) -> None:
        # A fresh interpreter inherits no other worker's pipe, so each sees when the command has gone, and ends.
        context = multiprocessing.get_context("spawn")
        self.link, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, *options), daemon=True)
        self._process.start()
        theirs.close()

    def begin(self, item: BatchItem) -> None:
        with suppress(OSError):  # If it has died, `update` says so.
            self.link.send((item.path, item.out))

    def update(self, item: BatchItem) -> bool:
        """Take the next message into the item. True if that was its last."""
        try:
            changes = self.link.recv()
        except (EOFError, OSError):
            self.stop()
            changes = {"error": f"Its analysis died (status {self._process.exitcode}). Memory may have run out."}
        vars(item).update({"done": 1.0} | changes)
        item.error = item.error.removeprefix(f"{redact(str(item.path))}: ")
        return "error" in changes

    def stop(self) -> None:
        self.link.close()
        self._process.terminate()
        self._process.join()


def exit_on_termination() -> None:
    """Let SIGTERM and SIGHUP unwind the stack, so that drafts and copies of pipes are removed."""
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:  # As under nohup.
            signal.signal(number, lambda number, frame: sys.exit(128 + number))


def _serve(link: Connection, profile: str | None, overrides: Sequence[str], overwrite: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The command takes Ctrl-C, and stops its workers.
    exit_on_termination()
    from sleepmon.pipeline.analysis import analyze_input

    told = 0.0

    def tell(share: float) -> None:
        nonlocal told
        if abs(share - told) >= _PROGRESS_STEP:
            told = share
            link.send({"done": share})

    with suppress(EOFError, OSError):
        while True:
            path, out = link.recv()
            try:
                name, summary, notes = analyze_input(profile, overrides, [path], out, overwrite, tell)
                result = {"profile": name, "summary": summary, "notes": notes, "error": ""}
            except SleepmonError as error:
                result = {"error": redact(str(error))}
            except Exception as error:  # A fault of ours in one recording must not cost the others.
                result = {"error": redact(f"Its analysis failed ({type(error).__name__}: {error}).")}
            link.send(result)
