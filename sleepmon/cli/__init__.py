"""The command line: a small module a command."""

import os
import sys

from sleepmon.core.errors import SleepmonError


def main() -> None:
    # The arrays are small, so a pool of BLAS threads only spins.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # An ASCII terminal shows ? for a Japanese name, and carries on.
    try:
        _answer_quickly(sys.argv[1:])
        from sleepmon.cli.group import run

        run()
    except (SleepmonError, OSError) as error:
        from sleepmon.sources.address import redact

        print(redact(f"sleepmon: {error}"), file=sys.stderr)
        sys.exit(2)


def _answer_quickly(words: list[str]) -> None:
    """Scripts poll `status`, and loading Click would double its cost. Any form but the plain ones is left to Click."""
    if words in (["--help"], ["-h"]):
        from sleepmon.cli.overview import overview

        print(overview())
        sys.exit(0)
    match [word for word in words if word != "--json"]:
        case ["status", *beds, "--logs", logs]:
            pass
        case ["status", *beds]:
            logs = ""
        case _:
            return
    if not any(word.startswith("-") for word in (*beds, logs)):
        from sleepmon.core.paths import logs_folder
        from sleepmon.monitor.status import print_status

        sys.exit(print_status(logs_folder(logs), beds, as_json="--json" in words))
