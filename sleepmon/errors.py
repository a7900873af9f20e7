"""The one error a user is meant to see."""


class SleepmonError(Exception):
    """Bad input or a condition the user can mend. The message names the cause and the cure; the command exits 2."""
