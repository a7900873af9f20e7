"""The command line: a small module a command, imported only when it is called."""

import os
import sys
from importlib import import_module

import click

from sleepmon import __version__
from sleepmon.errors import SleepmonError

COMMANDS = {
    "Watch a bed": {
        "demo": "Watch a simulated sleeper. Needs no hardware.",
        "run": "Start monitoring a bed, and open the console.",
        "attach": "Open the console on beds that are being monitored.",
        "status": "Print each bed's state and alarms.",
        "ack": "Acknowledge a bed's alarms.",
        "note": "Add a note to a bed's night.",
        "standby": "Hold a bed's alarms for some minutes of care.",
        "stop": "Stop monitoring a bed.",
    },
    "Look at a night": {
        "analyze": "Make a night folder from a recording.",
        "review": "Browse a night, or list the nights.",
        "report": "Print a handover, or the trend of several nights.",
        "export": "Write a night as EDF+.",
        "compare": "Check a night against a belt, flow meter or ECG.",
        "score": "Score a night again, or one still open or cut short.",
    },
    "Set up": {
        "doctor": "Check cameras, ports, sound, disk and clock.",
        "aim": "Show what the sensor sees, and set the bed area.",
        "profiles": "List the profiles and settings, or copy a profile.",
        "simulate": "Act as a sensor, to a file or on a pty.",
        "unit": "Print a systemd unit for a bed.",
        "completion": "Print the shell completion script.",
    },
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for group in COMMANDS.values() for name in group]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"{__name__}.{cmd_name}").command if cmd_name in self.list_commands(ctx) else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, group in COMMANDS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(10), text) for name, text in group.items()])


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, message="sleepmon %(version)s")
def sleepmon() -> None:
    """A contactless sleep monitor for the terminal. Not a medical device.

    \b
    Examples:
      sleepmon demo
      sleepmon run camera --source 0 --bed room1
      sleepmon analyze camera night.mp4 --out night1
    """


def main() -> None:
    # The arrays are small, so a pool of BLAS threads only spins.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # An ASCII terminal shows ? for a Japanese name, and carries on.
    try:
        sleepmon(prog_name="sleepmon")
    except SleepmonError as error:
        click.echo(f"sleepmon: {error}", err=True)
        sys.exit(2)
