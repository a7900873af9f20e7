"""Opening the console that suits the terminal."""

import os
import sys
from typing import Literal

from sleepmon.console.glyphs import choose_glyphs
from sleepmon.console.ward import Ward
from sleepmon.core.errors import SleepmonError


def on_terminal() -> bool:
    return sys.stdin.isatty() and sys.stdout.isatty() and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def require_terminal(instead: str) -> None:
    if not on_terminal():
        raise SleepmonError(f"This command needs a terminal (over SSH, use ssh -t). {instead}")


def open_console(
    ward: Ward, kind: Literal["local", "remote", "demo"], *, plain: bool, glyphs: str | None, night: bool
) -> str | None:
    """Run a console until the operator leaves. Return the name of a bed if they chose to stop it."""
    if plain or not on_terminal():
        from sleepmon.console.plain import PlainConsole

        PlainConsole(ward).run()
        return None
    from sleepmon.console.app import Console

    console = Console(ward, choose_glyphs(glyphs), night=night, kind=kind)
    if not console.show():
        print("\aThe console has failed, and the monitors carry on. `sleepmon attach` opens it again.", file=sys.stderr)
        sys.exit(1)
    return console.to_stop
