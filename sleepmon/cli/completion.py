"""`sleepmon completion`."""

import click
from click.shell_completion import get_completion_class


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def command(ctx: click.Context, shell: str) -> None:
    """Print the script that completes commands, options, profiles and beds.

    \b
    Example, for ~/.bashrc:
      eval "$(sleepmon completion bash)"
    """
    completer = get_completion_class(shell)
    assert completer is not None
    click.echo(completer(ctx.find_root().command, {}, "sleepmon", "_SLEEPMON_COMPLETE").source())
