"""The command line, with one module for each command."""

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
        _run_fast_path(sys.argv[1:])
        from sleepmon.cli.group import run

        run()
    except (SleepmonError, OSError) as error:
        from sleepmon.sources.address import redact

        print(redact(f"sleepmon: {error}"), file=sys.stderr)
        sys.exit(2)


def _run_fast_path(args: list[str]) -> None:
    """Run `--help` and the simple forms of `status` without Click, and exit. Return for any other command.

    Scripts poll `status`, and importing Click would double its cost.
    """
    if args in (["--help"], ["-h"]):
        from sleepmon.cli.overview import overview

        print(overview())
        sys.exit(0)
    match [word for word in args if word != "--json"]:
        case ["status", *beds, "--logs", logs]:
            pass
        case ["status", *beds]:
            logs = ""
        case _:
            return
    if not any(word.startswith("-") for word in (*beds, logs)):
        from sleepmon.core.paths import logs_folder
        from sleepmon.monitor.status import print_status

        sys.exit(print_status(logs_folder(logs), beds, as_json="--json" in args))
