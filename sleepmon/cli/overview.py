"""The commands, and the page of help that lists them."""

COMMANDS = {
    "Watch a bed": {
        "demo": "Watch a simulated sleeper. Needs no hardware.",
        "run": "Start monitoring a bed, and open the console.",
        "attach": "Open the console on beds that are being monitored.",
        "status": "Print each bed's state and alarms.",
        "ack": "Acknowledge a bed's alarms.",
        "note": "Add a note to a bed's night.",
        "standby": "Hold a bed's alarms for some minutes of care.",
        "relearn": "Learn a bed's breathing afresh, after checking the sleeper.",
        "stop": "Stop monitoring a bed.",
    },
    "Look at a night": {
        "analyze": "Make a night folder from a recording.",
        "review": "Browse a night, or list the nights.",
        "report": "Print a handover, or the trend of several nights.",
        "plot": "Draw a night, a stretch or an event as SVG, PNG or PDF.",
        "export": "Write a night as EDF+, or as one table.",
        "compare": "Check a night against signals, a scorer or another night.",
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


OPENING = """\
Usage: sleepmon COMMAND [OPTIONS]

A contactless sleep monitor for the terminal. Not a medical device.

Examples:
  sleepmon demo
  sleepmon run camera --source 0 --bed room1
  sleepmon analyze camera night.mp4 --out night1
"""
NAMES = [name for group in COMMANDS.values() for name in group]


def overview() -> str:
    lines = [OPENING]
    for title, group in COMMANDS.items():
        lines += [f"{title}:", *(f"  {name:<12}{text}" for name, text in group.items()), ""]
    return "\n".join([*lines, "`sleepmon COMMAND --help` has the options, and `sleepmon --version` the version."])
