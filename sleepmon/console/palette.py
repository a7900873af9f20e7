"""The styles of each role, in the 16 colours that every terminal has."""

from functools import cache

from rich.style import Style

_DAY = {
    "label": "bold",
    "faint": "bright_black",
    "key": "bold reverse",
    "title": "reverse",
    "breathing": "green",
    "heart": "magenta",
    "movement": "yellow",
    "good": "green",
    "warning": "yellow",
    "bad": "bold red",
    "info": "cyan",
    # Reversed, so that they are still bars with NO_COLOR.
    "high": "bold reverse red on bright_white",
    "medium": "reverse yellow on black",
    "low": "reverse cyan on black",
    "high quiet": "bold red",
    "medium quiet": "bold yellow",
    "low quiet": "bold cyan",
    "map": "blue",
    # The colours of Aoki's spot display.
    "inhale": "bold bright_blue",
    "exhale": "bold red",
    "moving": "bold bright_yellow",
    "still": "bright_black",
    "region": "bold green",
    "joint": "bold bright_yellow",
    "bone": "bright_white",
}
_ALARM_ROLES = ("high", "medium", "low")


@cache
def style(role: str, night: bool) -> Style:
    """A role that the palette does not know is taken as a Rich style. At night all but alarms is dim red on black."""
    day = Style.parse(_DAY.get(role, role) or "none")
    if not night or role.startswith(_ALARM_ROLES):
        return Style(bgcolor="black") + day if night else day
    return Style(color="red", bgcolor="black", dim=True, underline=day.reverse or None)
