"""The one error a user is meant to see."""

from collections.abc import Iterable


class SleepmonError(Exception):
    """Bad input or a condition the user can mend. The message names the cause and the cure; the command exits 2."""


def suggest(word: str, choices: Iterable[str], prefix: str = "", *, always: bool = False) -> str:
    """A sentence to append that offers the nearest choice. Empty if none is near, unless `always`."""
    from difflib import get_close_matches

    nearest = get_close_matches(word.lower(), list(choices), n=1, cutoff=0 if always else 0.6)
    return f" Did you mean {prefix}{nearest[0]}?" if nearest else ""
