"""Waiting on another thread or process."""

import time


def wait_until(happened, limit_s=15.0):
    """Give what `happened` returns as soon as that is true. The limit is only there to fail instead of hanging."""
    deadline = time.monotonic() + limit_s
    while not (result := happened()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.01)
    return result
