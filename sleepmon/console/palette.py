"""The style of each role, which is a name such as `warning` that screens give to text in place of a colour.

Red, yellow and cyan bars are the three priorities of alarm, as on a bedside monitor.
"""

from functools import cache

from rich.style import Style

# With 256 colours by day and by night, then with 16 by day and by night. A number is one of xterm's 256.
_ROLES = {
    "": ("252", "243", "none", "dim white"),
    "label": ("bold 255", "246", "bold", "dim white"),
    "faint": ("245", "240", "bright_black", "bright_black"),
    "frame": ("239", "235", "bright_black", "bright_black"),
    "chosen": ("bold 231", "bold 248", "bold", "white"),
    "selected": ("bold 231 on 24", "250 on 236", "reverse", "underline white"),
    "bar": ("250 on 235", "241 on 232", "none", "dim white"),
    "title": ("bold 231 on 235", "245 on 232", "bold", "dim white"),
    "key": ("bold 117 on 235", "246 on 232", "bold cyan", "white"),
    "breathing": ("48", "29", "green", "dim green"),
    "effort": ("75", "24", "bright_blue", "dim blue"),
    "heart": ("213", "96", "magenta", "dim magenta"),
    "movement": ("180", "95", "yellow", "dim white"),
    "good": ("48", "29", "green", "dim green"),
    "warning": ("220", "136", "yellow", "dim yellow"),
    "bad": ("bold 203", "bold 160", "bold red", "bold red"),
    "info": ("117", "66", "cyan", "dim cyan"),
    # An alarm is as bright by night as by day. It is reversed, so that it is still a bar with NO_COLOR.
    "high": ("bold 231 on 160",) * 2 + ("bold reverse red on bright_white",) * 2,
    "medium": ("bold 16 on 220",) * 2 + ("reverse yellow on black",) * 2,
    "low": ("bold 16 on 44",) * 2 + ("reverse cyan on black",) * 2,
    "high ended": ("bold 224 on 52",) * 2 + ("bold underline red",) * 2,
    "medium ended": ("bold 229 on 58",) * 2 + ("bold underline yellow",) * 2,
    "low ended": ("bold 159 on 23",) * 2 + ("bold underline cyan",) * 2,
    "high quiet": ("bold 203", "bold 160", "bold red", "bold red"),
    "medium quiet": ("bold 220", "bold 136", "bold yellow", "yellow"),
    "low quiet": ("bold 44", "30", "bold cyan", "dim cyan"),
    # A background that highlights a range of time. With 16 colours, dots are drawn instead.
    "shade": ("on 236", "on 234", "none", "none"),
    "map": ("117", "66", "cyan", "dim cyan"),
    # The colours of Aoki's spot display, but for breathing out, whose red would look like an alarm.
    "inhale": ("bold 75", "25", "bold bright_blue", "dim blue"),
    "exhale": ("bold 48", "29", "bold green", "dim green"),
    "moving": ("bold 220", "136", "bold bright_yellow", "dim yellow"),
    "still": ("240", "236", "bright_black", "bright_black"),
    "region": ("bold 48", "29", "bold green", "dim green"),
    "joint": ("bold 231", "248", "bold bright_yellow", "white"),
    "bone": ("231", "246", "bold", "dim white"),
}
HEAT = (234, 17, 18, 19, 25, 31, 37, 72, 78, 114, 150, 186, 228)
"""The colours of a pressure map, which get lighter as pressure rises."""
_NIGHT_HEAT = (232, 233, 17, 17, 17, 23, 23, 23, 24, 24, 30, 30, 66)
GREYS = 24
_ROLES |= {
    f"heat{n}": (str(day), str(dim), "none", "none") for n, (day, dim) in enumerate(zip(HEAT, _NIGHT_HEAT, strict=True))
}
_ROLES |= {f"grey{n}": (str(232 + n), str(232 + n // 2), "none", "none") for n in range(GREYS)}


@cache
def style(role: str, night: bool, many_colours: bool) -> Style:
    """Return a role's style. `a/b` draws role `a` on the colour of role `b`.

    With 16 colours by day, the terminal's own background is used.
    """
    foreground, *backgrounds = (_parsed(name, night, many_colours) for name in role.split("/"))
    page = Style(bgcolor="color(16)" if many_colours else "black" if night else None)
    fills = (Style(bgcolor=each.color) if each.color else each for each in backgrounds)
    return sum(fills, page + foreground)


def _parsed(role: str, night: bool, many_colours: bool) -> Style:
    words = _ROLES[role][2 * (not many_colours) + night].split()
    return Style.parse(" ".join(f"color({word})" if word.isdecimal() else word for word in words))
