"""The Click group, which imports a command's module only when it is called."""

import io
import sys
from importlib import import_module

import click

from sleepmon import __version__
from sleepmon.cli.overview import NAMES, overview
from sleepmon.sources.address import redact


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return NAMES

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"sleepmon.cli.{cmd_name}").command if cmd_name in NAMES else None

    def get_help(self, ctx: click.Context) -> str:
        return overview()


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, message="sleepmon %(version)s")
def sleepmon() -> None:
    pass


def run() -> None:
    """Run the command, and print Click's usage errors with passwords removed, since they may quote an address."""
    try:
        sys.exit(sleepmon.main(prog_name="sleepmon", standalone_mode=False))
    except click.ClickException as error:
        message = io.StringIO()
        error.show(message)
        click.echo(redact(message.getvalue()), err=True, nl=False)
        sys.exit(error.exit_code)
    except click.Abort:
        sys.exit(130)
