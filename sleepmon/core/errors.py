"""The exception for errors that are shown to the user, and spelling suggestions for its messages."""

from collections.abc import Iterable


class SleepmonError(Exception):
    """An error that the user can correct. Its message gives the cause and the remedy, and the command exits 2."""


def suggest(word: str, choices: Iterable[str], prefix: str = "", *, always: bool = False) -> str:
    """Return " Did you mean ...?" with the closest choice, or "" if none is close and `always` is false."""
    from difflib import get_close_matches

    nearest = get_close_matches(word.lower(), list(choices), n=1, cutoff=0 if always else 0.6)
    return f" Did you mean {prefix}{nearest[0]}?" if nearest else ""
